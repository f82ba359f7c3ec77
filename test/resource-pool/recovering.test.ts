// Lost connects, freezes and odd values, none of which may cost a caller more than a bounded wait.
import { describe, expect, test, vi } from "vitest";
import { NewResourcePool } from "../../src/go/index.js";
import { createPool, KeyedPool, ResourcePool } from "../../src/index.js";
import { advance, freeze, settle, sleep, states, throwing, track, useFakeTimers } from "../support/async.js";
import { Server, setUp, setUpBackground } from "../support/server.js";

useFakeTimers();

const KINDS = {
  createPool: [createPool, []],
  KeyedPool: [(factory, options) => new KeyedPool((_, context) => factory(context), options), ["a"]],
};

describe.each(Object.entries(KINDS))("%s", (_, [make, key]) => {
  function setUpLost(callers, options) {
    const { pool, server } = setUp({ capacity: 10, ...options }, make);
    server.slowCreate = true;
    return { server, calls: Array.from({ length: callers }, () => track(pool.get(...key))) };
  }

  test.each([1, 3])("tries again when its first %i connects are lost together", async (callers) => {
    const { server, calls } = setUpLost(callers);
    await advance(9999);
    server.slowCreate = false;
    await advance(100);
    expect(states(calls)).toEqual(Array(callers).fill("resolved"));
  });

  test("gives its callers the second timeout, if it has never connected", async () => {
    const { server, calls } = setUpLost(1);
    await advance(20_100);
    expect([calls[0].error.code, server.creates]).toEqual(["POOL_CREATE_TIMEOUT", 2]);
  });

  test("leaves the first timeout to retryCreate", async () => {
    const { calls } = setUpLost(1, { retryCreate: () => false });
    await advance(10_000);
    expect(calls[0].error.code).toBe("POOL_CREATE_TIMEOUT");
  });

  test.each([
    [{}, []],
    [{ maxFailures: 3 }, ["1 failures"]],
  ])("with maxLifetime: 0 and %j, failed work closes %j", async (options, closed) => {
    const { pool, destroyed } = setUp({ maxLifetime: 0, ...options }, make);
    for (let call = 0; call < 3; call++) await pool.use(...key, throwing(new Error())).catch(() => {});
    expect(destroyed).toEqual(closed);
  });
});

test("a first connect that a freeze has lost holds up a caller for one more createTimeout", async () => {
  const server = Object.assign(new Server(), { slowCreate: true });
  const pool = createPool(server.factory, { minIdle: 1 });
  await advance(9999);
  freeze(600_000);
  server.slowCreate = false;
  const call = track(pool.get());
  await advance(10_100);
  expect(call.state).toBe("resolved");
});

test("a connect that met a freeze does not hide the next that is lost", async () => {
  const { pool, server } = await setUpBackground({ idle: 1, getTimeout: 0 });
  await pool.get();
  track(pool.get());
  await settle();
  freeze(600_000);
  await advance(100);
  server.slowCreate = true;
  const call = track(pool.get());
  await settle();
  server.slowCreate = false;
  await advance(1000);
  expect(call.state).toBe("resolved");
});

describe.each([0.0001, Number.MIN_VALUE])("a duration of %d ms", (tiny) => {
  /** Each reading of the clock is later than the last, as in real time. */
  function creep() {
    const now = performance.now.bind(performance);
    let readings = 0;
    performance.now = () => now() + ++readings / 1024;
  }

  const NAMES = ["maxLifetime", "idleTimeout", "keepAlive", "leakThreshold", "checkTimeout", "closeTimeout"];
  const cases = NAMES.flatMap((name) => [0, 2].map((minIdle) => [name, minIdle]));

  describe.each([
    ["createPool", createPool],
    ["new ResourcePool", (factory, options) => new ResourcePool(factory, options)],
  ])("in %s", (_, make) => {
    test.each(cases)(
      "as %s, with minIdle: %i, serves its callers and floods nothing",
      async (name, minIdle) => {
        creep();
        let creates = 0;
        const factory = async () => (++creates < 1000 ? { close() {} } : sleep(1e6));
        const pool = make(factory, { capacity: 4, minIdle, validate: vi.fn(), [name]: tiny });
        const calls = [];
        for (let call = 0; call < 5; call++) {
          calls.push(track(pool.use(() => {})));
          await advance(400);
          expect(calls.at(-1).state).toBe("resolved");
        }
        expect(creates).toBeLessThan(60);
      },
    );
  });
});

test("a ported pool whose idle timeout is a millisecond does not dial without end", async () => {
  const dial = vi.fn(async () => [{ Close() {} }, null]);
  const pool = NewResourcePool(dial, 1, 1, 1e6, 0);
  pool.Put((await pool.Get())[0]);
  await advance(1000);
  expect([dial.mock.calls.length, (await pool.Get())[1]]).toEqual([1, null]);
});
