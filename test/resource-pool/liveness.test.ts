// No hook's result makes the pool spin, flood its server or hold up a caller whom it could serve.
import { describe, expect, test, vi } from "vitest";
import { ResourcePool } from "../../src/index.js";
import { advance, deferred, freeze, hang, settle, track, useFakeTimers } from "../support/async.js";
import { borrow, fill, ids, record, setUp } from "../support/server.js";

useFakeTimers();

describe.each(["caller", "background"])("with creation by %s", (creation) => {
  test.each([{ validate: async () => false }, { validate: () => false, keepAlive: 1 }])(
    "a validate that refuses everything neither spins nor floods",
    async (options) => {
      const { pool, server } = setUp({ capacity: 5, minIdle: 2, getTimeout: 100, creation, ...options });
      // Without this a pool that spins would hang the test instead of failing it.
      pool.on("create", () => server.creates > 100 && (server.slowCreate = true));
      await settle();
      const call = track(pool.get());
      await advance(10_000);
      expect(call.state).toBe("resolved");
      expect(server.creates).toBeLessThan(50);
    },
  );

  test.each([{ reuse: "lifo" }, { minIdle: 1 }, {}])(
    "with %j, ten hung checks cost a caller one",
    async (options) => {
      let validate = () => true;
      const { pool } = setUp({
        capacity: 10,
        checkTimeout: 100,
        validate: () => validate(),
        creation,
        ...options,
      });
      await fill(pool, 10);
      validate = hang;
      const call = track(pool.get());
      await advance(creation === "caller" ? 100 : 200);
      expect(call.value.id).toBe(11);
    },
  );

  test.each([{ validate: () => false }, { maxLifetime: 10 }])(
    "a hung close holds up nobody beside an empty slot",
    async (options) => {
      const { pool, server } = setUp({ capacity: 10, reuse: "lifo", creation, ...options });
      await fill(pool, 1);
      server.slowClose = true;
      freeze(20);
      const call = track(pool.get());
      await settle();
      expect([call.value.id, server.closed]).toEqual([2, [1]]);
    },
  );

  test("close aborts a refill that nobody wants", async () => {
    const factory = ({ signal }) =>
      new Promise((_, reject) => (signal.onabort = () => reject(signal.reason)));
    const { pool } = setUp({ minIdle: 1, creation }, (_, all) => new ResourcePool(factory, all));
    await settle();
    expect(pool.stats().creating).toBe(1);
    await pool.close();
    expect(vi.getTimerCount()).toBe(0);
  });

  test("checks that a blocked event loop held up are not failed", async () => {
    const answers = [];
    const validate = () => answers[answers.push(deferred()) - 1].promise;
    const { pool, destroyed } = setUp({ capacity: 10, checkTimeout: 100, validate, creation });
    await fill(pool, 10);
    const calls = borrow(pool, 10);
    freeze(500);
    await advance(100);
    for (const { resolve } of answers) resolve(true);
    expect([ids(await calls).sort(), destroyed]).toEqual([[1, 10, 2, 3, 4, 5, 6, 7, 8, 9], []]);
  });

  test("keep-alive keeps the order of lifo", async () => {
    const answers = [];
    let validate = () => answers[answers.push(deferred()) - 1].promise;
    const { pool } = setUp({
      capacity: 3,
      reuse: "lifo",
      keepAlive: 10,
      validate: () => validate(),
      creation,
    });
    await fill(pool, 3);
    await advance(10);
    validate = () => true;
    for (const index of [2, 0, 1]) answers[index].resolve(true);
    await settle();
    expect(ids(await borrow(pool, 3))).toEqual([3, 2, 1]);
  });

  test("a get during a keep-alive check is no waiter", async () => {
    const check = deferred();
    const { pool } = setUp({ maxWaiters: 0, keepAlive: 10, validate: () => check.promise, creation });
    const [resource] = await fill(pool, 1);
    await advance(10);
    const call = pool.get();
    check.resolve(true);
    expect(await call).toBe(resource);
  });
});

test.each([
  ["createTimeout", "createError", { slowCreate: true }, (pool) => pool.get()],
  ["closeTimeout", "destroyError", { slowClose: true }, async (pool) => pool.discard(await pool.get())],
])("%s gives back the time that the event loop was blocked, once", async (option, event, slowness, act) => {
  const { pool, server } = setUp({ [option]: 100 });
  const failures = record(pool, event);
  Object.assign(server, slowness);
  track(act(pool));
  await settle();
  freeze(500);
  await advance(100);
  expect(failures).toHaveLength(0);
  freeze(900);
  await advance(500);
  expect(failures).toHaveLength(1);
});

test("a second setCapacity waits for the shrink that the first gave up on", async () => {
  const { pool } = setUp({ capacity: 2 });
  const [resource] = await borrow(pool, 2);
  const first = track(pool.setCapacity(1, { timeout: 10 }));
  await advance(10);
  const second = track(pool.setCapacity(1));
  await settle();
  expect([first.error.code, second.state]).toEqual(["POOL_TIMEOUT", "pending"]);
  pool.put(resource);
  await settle();
  expect(second.state).toBe("resolved");
});

test("as in Go, a second setCapacity resolves at once while the first still waits", async () => {
  const { pool } = setUp({ capacity: 2 });
  await borrow(pool, 2);
  const calls = [1, 1].map((capacity) => track(pool.setCapacity(capacity)));
  await settle();
  expect(calls.map(({ state }) => state)).toEqual(["pending", "resolved"]);
});
