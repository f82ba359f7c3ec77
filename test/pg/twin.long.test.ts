import { expect, test } from "vitest";
import { Pool } from "../../src/pg/index.js";
import { expectCeilings } from "./ceilings.js";
import { twin } from "./twin.js";

test.each(["healthy", "faulty", "careless"])("a %s program sees what it sees on pg.Pool", async (kind) => {
  const tally = await twin(kind, 2000);
  console.log(kind, tally);
  expectCeilings(kind, "long", tally);
  // The differences are meant to serve more callers than they cost.
  expect(tally.better).toBeGreaterThan(2 * tally.worse);
});

const withOptions = (change) =>
  class extends Pool {
    constructor(config) {
      super({ ...config, ...change(config) });
    }
  };

test.each([
  ["doubles max", "healthy", withOptions(({ max }) => ({ max: 2 * max }))],
  ["lends the oldest client", "healthy", withOptions(() => ({ pool: { reuse: "fifo" } }))],
  ["opens clients for nobody", "healthy", withOptions(() => ({ pool: { creation: "background" } }))],
  ["retires a client one loan late", "healthy", withOptions(({ maxUses }) => ({ maxUses: maxUses + 1 }))],
  [
    "closes idle clients late",
    "healthy",
    withOptions((it) => ({ idleTimeoutMillis: 2 * it.idleTimeoutMillis })),
  ],
  ["hides every failed connect", "faulty", withOptions(() => ({ pool: { retryCreate: () => true } }))],
  [
    "ignores a change to max",
    "healthy",
    class extends Pool {
      constructor(config) {
        super(config);
        Object.defineProperty(this.options, "max", { get: () => config.max, set() {} });
      }
    },
  ],
  [
    "emits release a microtask late",
    "healthy",
    class extends Pool {
      emit(event, ...args) {
        if (event !== "release") return super.emit(event, ...args);
        Promise.resolve().then(() => super.emit(event, ...args));
      }
    },
  ],
])("the twin notices a pool that %s", async (_, kind, Ours) => {
  const failure = await twin(kind, 1000, { Ours, endOnFailure: true }).catch((error) => error);
  expect(failure.cause?.name).toBe("AssertionError");
});
