import { describe, expect, test, vi } from "vitest";
import { PoolError, ResourcePool } from "../../src/index.js";
import { advance, deferred, hang, settle, states, track, useFakeTimers } from "../support/async.js";
import { borrow, fill, record, setUp } from "../support/server.js";

useFakeTimers();

async function exhausted(options) {
  const context = setUp(options);
  return { ...context, resource: await context.pool.get() };
}

test("put hands straight to the longest waiter, and a newcomer goes behind", async () => {
  const { pool, resource } = await exhausted();
  const calls = [track(pool.get()), track(pool.get())];
  pool.put(resource);
  calls.push(track(pool.get()));
  expect(await pool.tryGet()).toBeNull();
  await settle();
  expect(states(calls)).toEqual(["resolved", "pending", "pending"]);
});

test("higher priorities are served first, and equal ones in order", async () => {
  const { pool, resource } = await exhausted();
  const order = [];
  const priorities = { a: 0, b: -1, c: 5, d: undefined, e: 5, f: 0.5 };
  for (const [name, priority] of Object.entries(priorities)) pool.use(() => order.push(name), { priority });
  pool.put(resource);
  await settle();
  expect(order.join("")).toBe("cefadb");
});

test.each([0, 2])("maxWaiters: %i refuses the next caller at once", async (maxWaiters) => {
  const { pool } = await exhausted({ maxWaiters });
  for (let count = 0; count < maxWaiters; count++) pool.get();
  await expect(pool.get({ priority: 9 })).rejects.toMatchObject({
    code: "POOL_QUEUE_FULL",
    message: `ResourcePool's queue is full: maxWaiters is ${maxWaiters} (1 in use, 0 creating, ${maxWaiters} waiting, capacity 1)`,
  });
});

describe("a timeout", () => {
  test("says how long it waited and what the slots are doing, and leaves nothing behind", async () => {
    const { pool } = await exhausted({ getTimeout: 100 });
    const timeouts = record(pool, "timeout");
    await advance(7);
    const call = track(pool.get());
    await advance(99);
    expect(call.state).toBe("pending");
    await advance(1);
    expect(call.error).toBeInstanceOf(PoolError);
    expect(call.error).toMatchObject({
      code: "POOL_TIMEOUT",
      message:
        "ResourcePool.get timed out after 100 ms (1 in use, 0 creating, 0 waiting, capacity 1); no loan ended meanwhile: look for a leak, or for nested loans; the oldest loan has lasted 107 ms",
    });
    expect(call.error).not.toHaveProperty("cause");
    expect(timeouts).toEqual([[call.error]]);
    expect(pool.stats()).toMatchObject({ waiting: 0, waitCount: 0, timeouts: 1 });
    expect(vi.getTimerCount()).toBe(0);
  });

  test("names slots that are being checked or closed", async () => {
    const { pool } = setUp({ capacity: 2, reset: hang, close: hang });
    const [first, second] = await borrow(pool, 2);
    pool.put(first);
    pool.discard(second);
    const call = track(pool.get({ timeout: 1 }));
    await advance(1);
    expect(call.error.message).toContain("0 waiting, 1 being checked, 1 closing, capacity 2");
  });

  test("carries the factory's failure, but only while it is failing", async () => {
    const { pool, server } = setUp();
    server.failure = new Error("password refused");
    await pool.get().catch(() => {});
    server.slowCreate = true;
    const during = track(pool.get({ timeout: 10 }));
    await advance(10);
    expect(during.error.cause).toBe(server.failure);
    expect(during.error.message).toMatch(/1 creating.*; the factory is failing: password refused$/);

    await server.finishCreate(2);
    await pool.get();
    const after = track(pool.get({ timeout: 10 }));
    await advance(10);
    expect(after.error).not.toHaveProperty("cause");
  });

  test("does not blame the factory for a create that close has aborted", async () => {
    const pool = new ResourcePool(
      ({ signal }) =>
        new Promise((_, reject) => signal.addEventListener("abort", () => reject(signal.reason))),
      { capacity: 2 },
    );
    const [gone, waiting] = [10, 100].map((timeout) => track(pool.get({ timeout })));
    await advance(10);
    track(pool.close());
    await advance(90);
    expect([gone.error.code, waiting.error.code]).toEqual(["POOL_TIMEOUT", "POOL_TIMEOUT"]);
    expect(waiting.error).not.toHaveProperty("cause");
  });

  test.each(["get", "lease", "use"])(
    "of the call overrides getTimeout in %s, and 0 means none",
    async (method) => {
      const { pool } = await exhausted({ getTimeout: 100 });
      const ask = (options) => track(method === "use" ? pool.use(hang, options) : pool[method](options));
      const calls = [{ timeout: 0 }, { timeout: Infinity }, { timeout: 200 }, {}, { timeout: 0.5 }].map(ask);
      await advance(1);
      expect(states(calls).indexOf("rejected")).toBe(4);
      await advance(99);
      expect(states(calls).indexOf("rejected")).toBe(3);
      await advance(1e12);
      expect(states(calls).indexOf("rejected")).toBe(2);
    },
  );

  test("covers queueing, checking and creating together", async () => {
    const verdict = deferred();
    const { pool, server, resource } = await exhausted({ validate: () => verdict.promise });
    const call = track(pool.get({ timeout: 30 }));
    await advance(10);
    pool.put(resource);
    await advance(10);
    server.slowCreate = true;
    verdict.resolve(false);
    await advance(10);
    expect(call.error.message).toContain("after 30 ms (0 in use, 1 creating");
  });

  test("ignores jumps of the wall clock", async () => {
    const { pool } = await exhausted();
    const call = track(pool.get({ timeout: 100 }));
    vi.setSystemTime(Date.now() + 1e9);
    await advance(99);
    expect(call.state).toBe("pending");
  });

  test("cannot undo a hand-off that came first", async () => {
    const { pool, resource } = await exhausted();
    const call = pool.get({ timeout: 10 });
    pool.put(resource);
    vi.advanceTimersByTime(10);
    expect(await call).toBe(resource);
  });
});

describe("a signal", () => {
  test("that has already aborted rejects even when a resource is idle", async () => {
    const { pool } = setUp();
    await fill(pool, 1);
    for (const priority of [undefined, 1]) {
      await expect(pool.get({ signal: AbortSignal.abort("gone"), priority })).rejects.toBe("gone");
    }
    expect(pool.stats().idle).toBe(1);
  });

  test("takes its waiter out of the queue, and is no timeout", async () => {
    const { pool, resource } = await exhausted();
    const controller = new AbortController();
    const [first, second] = [track(pool.get({ signal: controller.signal, priority: 1 })), track(pool.get())];
    controller.abort("gone");
    pool.put(resource);
    await settle();
    expect([first.error, second.value, pool.stats().timeouts]).toEqual(["gone", resource, 0]);
  });

  test("that aborts between getting an empty slot and creating starts no factory", async () => {
    const { pool, server } = await exhausted();
    const controller = new AbortController();
    const call = pool.get({ signal: controller.signal });
    pool.put(null);
    controller.abort("gone");
    await expect(call).rejects.toBe("gone");
    expect(server.creates).toBe(1);
    expect(pool.stats()).toMatchObject({ available: 1, creating: 0 });
  });
});
