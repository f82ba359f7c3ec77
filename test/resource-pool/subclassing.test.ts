// `use` and `lease` in a subclass whose `get` hands out a wrapper.
import { describe, expect, test } from "vitest";
import { KeyedPool, ResourcePool } from "../../src/index.js";
import { advance, hang, track, useFakeTimers } from "../support/async.js";
import { setUp } from "../support/server.js";

useFakeTimers();

describe.each([
  ["ResourcePool", ResourcePool, []],
  ["KeyedPool", KeyedPool, ["a"]],
])("%s", (_, Base, key) => {
  const open = (Class, options) =>
    setUp({ capacity: 2, ...options }, (factory, all) => new Class((...args) => factory(args.at(-1)), all));

  class Wrapping extends Base {
    async get(...args) {
      const inner = await super.get(...args);
      return new Proxy(inner, { get: (target, name) => name === "isWrapped" || target[name] });
    }
  }

  test("each holder gets its wrapper, and ends its own loan", async () => {
    const { pool, destroyed } = open(Wrapping);
    const [first, second] = await Promise.all([pool.lease(...key), pool.lease(...key)]);
    first.discard();
    expect([destroyed, pool.loans().map(({ resource }) => resource.id)]).toEqual([["1 discard"], [2]]);
    second.release();
    expect(await pool.use(...key, ({ isWrapped }) => isWrapped)).toBe(true);
    expect([second.resource.isWrapped, pool.stats().available]).toEqual([true, 2]);
  });

  test("a revocation reaches the holder", async () => {
    const { pool } = open(Wrapping, { loanTimeout: 50 });
    const call = track(pool.use(...key, hang));
    await advance(50);
    expect([call.error.code, pool.stats().available]).toEqual(["POOL_LOAN_TIMEOUT", 2]);
  });

  test("a failure of get reaches the caller, and nobody else", async () => {
    const { pool } = open(Wrapping);
    await pool.close();
    await expect(pool.use(...key, hang)).rejects.toMatchObject({ code: "POOL_CLOSED" });
  });

  test.each([
    ["waits before it borrows", async () => {}],
    ["first borrows one that it discards", async (get, discard) => discard(await get())],
  ])("the wrapper of a get that %s goes back through put, once", async (_, first) => {
    class Unwrapping extends Base {
      async get(...args) {
        await first(
          () => super.get(...args),
          (resource) => super.discard(resource),
        );
        return { inner: await super.get(...args) };
      }
      put({ inner }) {
        super.put(inner);
      }
    }
    const { pool } = open(Unwrapping);
    await pool.use(...key, () => {});
    const lease = await pool.lease(...key);
    lease.release();
    lease.release();
    expect(pool.stats()).toMatchObject({ inUse: 0, available: 2 });
  });
});
