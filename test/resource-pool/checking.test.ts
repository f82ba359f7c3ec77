import { AsyncLocalStorage } from "node:async_hooks";
import { describe, expect, test, vi } from "vitest";
import {
  advance,
  deferred,
  freeze,
  hang,
  settle,
  states,
  throwing,
  track,
  useFakeTimers,
} from "../support/async.js";
import { borrow, fill, ids, record, setUp } from "../support/server.js";

useFakeTimers();

const FAILURES = [
  ["throws", throwing(new Error("dead"))],
  ["rejects", () => Promise.reject(new Error("dead"))],
  ["outlives checkTimeout", hang],
];

describe("validate", () => {
  test("skips a new resource, and is told how long a used one was idle", async () => {
    const validate = vi.fn();
    const { pool } = setUp({ validate });
    const resource = await pool.get();
    await advance(100);
    pool.put(resource);
    await advance(30);
    const waiting = [pool.get(), pool.get()];
    await advance(5);
    pool.put(await waiting[0]);
    expect(await waiting[1]).toBe(resource);
    expect(validate.mock.calls).toEqual([
      [resource, { idleTime: 30, failures: 0 }],
      [resource, { idleTime: 0, failures: 0 }],
    ]);
  });

  test.each([...FAILURES, ["is false", () => false], ["resolves to false", async () => false]])(
    "that %s replaces the resource, unseen by the caller",
    async (_, validate) => {
      const { pool, destroyed } = setUp({ validate, checkTimeout: 10 });
      await fill(pool, 1);
      const call = track(pool.get());
      await advance(10);
      expect([call.value.id, destroyed]).toEqual([2, ["1 invalid"]]);
    },
  );

  test.each([
    ["aborts its caller", ({ controller }) => controller.abort("gone"), { error: "gone" }],
    ["refreshes the pool", ({ pool }) => pool.refresh(), { value: { id: 2 } }],
  ])("that %s and passes at once lends nothing", async (_, act, outcome) => {
    const controller = new AbortController();
    const { pool } = setUp({ validate: () => void act({ pool, controller }) });
    await fill(pool, 1);
    const call = track(pool.get({ signal: controller.signal }));
    await settle();
    expect(call).toMatchObject(outcome);
  });

  test("that times out is named in the error", async () => {
    const { pool } = setUp({ validate: hang, checkTimeout: 10, name: "db" });
    const errors = record(pool, "checkError");
    await fill(pool, 1);
    track(pool.get());
    await advance(10);
    expect(errors[0][0].message).toMatch(/^validate \(pool "db"\).*checkTimeout/);
  });

  test("that is false is no error", async () => {
    const { pool, destroyed } = setUp({ validate: () => false });
    const errors = record(pool, "checkError");
    await fill(pool, 1);
    await pool.get();
    expect([destroyed, errors]).toEqual([["1 invalid"], []]);
  });

  test.each([
    ["is skipped for a resource made during the call", false, [1]],
    ["is not skipped for such a resource once it has been lent", true, [1, 2]],
  ])("%s", async (_, wasLent, checked) => {
    const verdict = deferred();
    const validate = vi.fn(({ id }) => id !== 1 || verdict.promise);
    const { pool } = setUp({ capacity: 2, reuse: "lifo", validate });
    await fill(pool, 1);
    const call = track(pool.get());
    await (wasLent ? fill(pool, 1) : pool.probe());
    verdict.resolve(false);
    await settle();
    expect([call.value.id, ids(validate.mock.calls.map(([resource]) => resource))]).toEqual([2, checked]);
  });

  test("that fails leaves tryGet out of the queue, and a close refuses it a new resource", async () => {
    const { pool, server } = setUp({ validate: () => false });
    await fill(pool, 1);
    server.slowClose = true;
    const call = track(pool.tryGet());
    await settle();
    track(pool.close());
    await server.finishClose(1);
    expect([call.error?.code, server.creates]).toEqual(["POOL_CLOSED", 1]);
  });

  test("closes the failed resource before it creates another in its slot", async () => {
    const { pool, server } = setUp({ capacity: 2, validate: ({ id }) => id !== 1 });
    await fill(pool, 2);
    server.slowClose = true;
    const call = track(pool.get());
    await settle();
    expect(server.creates).toBe(2);
    await server.finishClose(1);
    expect(call.value.id).toBe(3);
  });

  test("with lifo, tries the other idle resources without waiting for a close", async () => {
    const { pool, server } = setUp({ capacity: 3, reuse: "lifo", validate: ({ id }) => id === 1 });
    await fill(pool, 3);
    server.slowClose = true;
    expect([(await pool.get()).id, server.closed]).toEqual([1, [3, 2]]);
  });

  test("with lifo, takes a resource that came back during the close", async () => {
    const { pool, server } = setUp({ capacity: 2, reuse: "lifo", validate: ({ id }) => id === 2 });
    const [bad, good] = await borrow(pool, 2);
    server.slowClose = true;
    pool.put(bad);
    const call = track(pool.get());
    pool.put(good);
    await server.finishClose(1);
    expect([call.value, pool.available]).toEqual([good, 1]);
  });

  test.each([
    [true, { idle: 2, destroyed: 0 }],
    [false, { idle: 1, destroyed: 1 }],
  ])("that ends with %s after its caller has gone does no more for them", async (result, stats) => {
    const verdict = deferred();
    const validate = vi.fn(() => verdict.promise);
    const { pool } = setUp({ capacity: 2, reuse: "lifo", validate });
    await fill(pool, 2);
    track(pool.get({ timeout: 10 }));
    await advance(10);
    verdict.resolve(result);
    await settle();
    expect(pool.stats()).toMatchObject({ ...stats, available: 2, created: 2, waiting: 0 });
    expect(validate).toHaveBeenCalledTimes(1);
  });

  test("is not repeated for the waiter who inherits a resource that has just passed", async () => {
    const verdict = deferred();
    const validate = vi.fn(() => verdict.promise);
    const { pool } = setUp({ validate });
    const [resource] = await fill(pool, 1);
    const [, heir] = [track(pool.get({ timeout: 10 })), pool.get()];
    await advance(10);
    verdict.resolve(true);
    expect(await heir).toBe(resource);
    expect(validate).toHaveBeenCalledTimes(1);
  });
});

describe("reset", () => {
  test("finishes before anyone else gets the resource, whatever it returns", async () => {
    const done = deferred();
    const reset = vi.fn(() => done.promise);
    const { pool } = setUp({ reset });
    const resource = await pool.get();
    const next = track(pool.get());
    pool.put(resource);
    await advance(1e6);
    expect([next.state, reset.mock.calls]).toEqual(["pending", [[resource]]]);
    done.resolve(false);
    await settle();
    expect(next.value).toBe(resource);
  });

  test.each(FAILURES)("that %s closes the resource", async (_, reset) => {
    const { pool, destroyed } = setUp({ reset, checkTimeout: 10 });
    await fill(pool, 1);
    await advance(10);
    expect([destroyed, pool.available]).toEqual([["1 reset"], 1]);
  });

  test.each(["refresh", "close"])("is skipped for a resource that a %s is about to close", async (call) => {
    const reset = vi.fn();
    const { pool, destroyed } = setUp({ reset });
    const resource = await pool.get();
    pool[call]();
    pool.put(resource);
    expect([reset.mock.calls, destroyed]).toEqual([[], [`1 ${call}`]]);
  });
});

describe("keepAlive", () => {
  test("checks an idle resource at each interval, until idleTimeout", async () => {
    const validate = vi.fn();
    const { pool, destroyed } = setUp({ validate, keepAlive: 100, idleTimeout: 250 });
    await fill(pool, 1);
    await advance(249);
    expect([validate.mock.calls.map(([, { idleTime }]) => idleTime), destroyed]).toEqual([[100, 200], []]);
    await advance(1);
    expect(destroyed).toEqual(["1 idle"]);
  });

  test("closes each resource at its own idleTimeout, though the checks reorder them", async () => {
    const { pool, destroyed } = setUp({ capacity: 3, validate() {}, keepAlive: 100, idleTimeout: 250 });
    for (const resource of await borrow(pool, 3)) {
      pool.put(resource);
      await advance(10);
    }
    await advance(220);
    expect(destroyed).toEqual(["1 idle"]);
    await advance(10);
    expect(destroyed).toEqual(["1 idle", "2 idle"]);
  });

  test("closes one that fails, leaving its slot at the head, and leaves a lent one alone", async () => {
    const { pool, destroyed } = setUp({ capacity: 3, validate: ({ id }) => id === 2, keepAlive: 100 });
    const [first, second] = await borrow(pool, 3);
    pool.put(first);
    await advance(50);
    pool.put(second);
    await advance(50);
    expect([destroyed, (await pool.get()).id]).toEqual([["1 invalid"], 4]);
  });

  test("does not make a resource the most recently used", async () => {
    const { pool } = setUp({ capacity: 2, reuse: "lifo", validate() {}, keepAlive: 100 });
    const [first, second] = await borrow(pool, 2);
    pool.put(first);
    await advance(50);
    pool.put(second);
    await advance(50);
    expect(ids(await borrow(pool, 2))).toEqual([2, 1]);
  });

  test.each([
    ["caller", 0],
    ["background", 1],
  ])("with creation by %s, a resource in its check has room for one caller", async (creation, waiting) => {
    const { pool } = setUp({ creation, keepAlive: 10, validate: hang, maxWaiters: 0 });
    await fill(pool, 1);
    await advance(10);
    const calls = [pool.get(), pool.get()].map(track);
    await settle();
    expect([states(calls), pool.stats().waiting]).toEqual([["pending", "rejected"], waiting]);
  });

  test("hands a resource to a caller who queued during its check", async () => {
    const verdict = deferred();
    const { pool } = setUp({ validate: () => verdict.promise, keepAlive: 100 });
    const [resource] = await fill(pool, 1);
    await advance(100);
    const call = pool.get();
    verdict.resolve(true);
    expect(await call).toBe(resource);
  });
});

describe("a caller whose resource has failed", () => {
  test("is not tied to the check of one that comes back", async () => {
    const validate = ({ id }) => id !== 1 && hang();
    const { pool, server } = setUp({ capacity: 2, validate });
    const [first, second] = await borrow(pool, 2);
    pool.put(first);
    server.slowClose = true;
    const call = track(pool.get());
    await settle();
    pool.put(second);
    await server.finishClose(1);
    expect(call.value.id).toBe(3);
  });

  test("takes another that is idle if it may not create", async () => {
    const { pool, server } = setUp({ capacity: 3, maxConcurrentCreates: 1, validate: ({ id }) => id !== 1 });
    await fill(pool, 2);
    server.slowCreate = true;
    track(pool.get());
    const call = track(pool.get());
    await settle();
    expect(call.value.id).toBe(2);
  });
});

test("a waiter's check runs in its own context, and its wait includes the queue", async () => {
  const storage = new AsyncLocalStorage();
  const contexts = [];
  const { pool } = setUp({ validate: () => contexts.push(storage.getStore()) });
  const held = await pool.get();
  const gets = record(pool, "get");
  storage.run("waiter", () => track(pool.get()));
  await advance(30);
  pool.put(held);
  await settle();
  expect([contexts, gets]).toEqual([["waiter"], [[held, 30]]]);
});

test("a resource that has outlived its time is closed unchecked", async () => {
  const validate = vi.fn();
  const { pool, destroyed } = setUp({ idleTimeout: 100, validate });
  await fill(pool, 1);
  freeze(200);
  await pool.get();
  expect([destroyed, validate.mock.calls]).toEqual([["1 idle"], []]);
});

test("a keep-alive that times out costs only its own resource", async () => {
  const { pool, destroyed } = setUp({ keepAlive: 100, checkTimeout: 50, validate: hang });
  await fill(pool, 1);
  await advance(150);
  expect([destroyed, (await pool.get()).id]).toEqual([["1 invalid"], 2]);
});

test("the slot of one that is evicted during a keep-alive stays at the head", async () => {
  const check = deferred();
  const { pool } = setUp({ capacity: 2, keepAlive: 100, validate: ({ id }) => id !== 1 || check.promise });
  const [first, second] = await borrow(pool, 2);
  pool.put(first);
  await advance(100);
  pool.put(second);
  pool.evict(first);
  check.resolve(true);
  await settle();
  expect((await pool.get()).id).toBe(3);
});

test("the slot of one that is worn out when it comes back goes to the tail", async () => {
  const { pool } = setUp({ capacity: 2, maxUses: 2 });
  await fill(pool, 2);
  pool.put(await pool.get());
  expect((await pool.get()).id).toBe(2);
});
