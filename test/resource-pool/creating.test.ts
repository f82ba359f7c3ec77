import { describe, expect, test, vi } from "vitest";
import { ResourcePool } from "../../src/index.js";
import { advance, deferred, settle, track, useFakeTimers } from "../support/async.js";
import { borrow, fill, record, setUp } from "../support/server.js";

useFakeTimers();

describe("a caller who gives up during a create", () => {
  async function abandoned() {
    const context = setUp();
    context.server.slowCreate = true;
    track(context.pool.get({ timeout: 10 }));
    await advance(10);
    return context;
  }

  test("leaves the slot taken and the result to the pool", async () => {
    const { pool, server } = await abandoned();
    const next = track(pool.get());
    expect([server.creates, server.signals[0].aborted]).toEqual([1, false]);
    await server.finishCreate(1);
    expect(next.value.id).toBe(1);
  });

  test("leaves a failure to the createError event", async () => {
    const { pool, server } = await abandoned();
    const errors = record(pool, "createError");
    await server.finishCreate(1, "refused");
    expect([errors, pool.available]).toEqual([[["refused"]], 1]);
  });

  test("leaves a result that a refresh has outdated to be closed", async () => {
    const { pool, server, destroyed } = await abandoned();
    pool.refresh();
    await server.finishCreate(1);
    expect([destroyed, pool.available]).toEqual([["1 refresh"], 1]);
  });
});

describe("createTimeout", () => {
  test("aborts the factory, frees the slot, and closes what arrives late", async () => {
    const { pool, server, destroyed } = setUp({ createTimeout: 50 });
    server.slowCreate = true;
    const call = track(pool.get());
    await advance(50);
    expect(call.error).toMatchObject({
      code: "POOL_CREATE_TIMEOUT",
      message: "ResourcePool's factory did not finish within 50 ms",
    });
    expect([server.signals[0].reason, pool.available]).toEqual([call.error, 1]);
    await server.finishCreate(1);
    expect([destroyed, server.closed]).toEqual([["1 late"], [1]]);
    expect(pool.stats()).toMatchObject({ available: 1, idle: 0, created: 0 });
  });

  test.each([
    ["a failure", (late) => late.reject(new Error("late"))],
    ["no resource", (late) => late.resolve(7)],
  ])("ignores a late result that is %s", async (_, finish) => {
    const late = deferred();
    const pool = new ResourcePool(() => late.promise, { capacity: 1, createTimeout: 50 });
    track(pool.get());
    await advance(50);
    finish(late);
    await settle();
    expect(pool.stats()).toMatchObject({ available: 1, createErrors: 1, destroyed: 0 });
  });

  test("does not hide the failure that came before it", async () => {
    const { pool, server } = setUp({ createTimeout: 50 });
    server.failure = new Error("no route");
    await pool.get().catch(() => {});
    server.slowCreate = true;
    const [, second] = [track(pool.get()), track(pool.get())];
    await advance(100);
    expect(second.error.cause).toBe(server.failure);
    expect(second.error.message).toMatch(/50 ms; before that it failed with: no route$/);
  });

  test("leaves no timer and aborts nothing once the factory has finished", async () => {
    const { pool, server } = setUp({ createTimeout: 50 });
    await pool.get();
    expect(vi.getTimerCount()).toBe(0);
    track(pool.close({ timeout: 1 }));
    await advance(100);
    expect(server.signals[0].aborted).toBe(false);
  });
});

describe("maxConcurrentCreates", () => {
  test("queues the other callers, who take a returned resource or their turn", async () => {
    const { pool, server } = setUp({ capacity: 5, maxConcurrentCreates: 2 });
    server.slowCreate = true;
    const calls = Array.from({ length: 4 }, () => track(pool.get()));
    expect(pool.stats()).toMatchObject({ creating: 2, waiting: 2 });
    await server.finishCreate(1);
    pool.put(calls[0].value);
    await settle();
    expect([server.creates, calls[3].value.id]).toEqual([3, 1]);
  });

  test("lets a caller pass empty slots for an idle resource", async () => {
    const { pool, server } = setUp({ capacity: 5, maxConcurrentCreates: 1 });
    await fill(pool, 1);
    server.slowCreate = true;
    pool.get();
    expect((await pool.tryGet()).id).toBe(1);
  });

  test("sends a caller whose resource failed its check to the front of the queue", async () => {
    const verdict = deferred();
    const validate = ({ id }) => id !== 1 || verdict.promise;
    const { pool, server } = setUp({ capacity: 3, maxConcurrentCreates: 1, maxWaiters: 1, validate });
    const [first, second] = await borrow(pool, 2);
    server.slowCreate = true;
    pool.get();
    pool.put(first);
    const [unlucky, later] = [track(pool.get({ timeout: 50 })), track(pool.get({ priority: 9 }))];
    await advance(20);
    verdict.resolve(false);
    await settle();
    const waits = record(pool, "get");
    pool.put(second);
    await settle();
    expect([unlucky.value, later.state, server.creates]).toEqual([second, "pending", 3]);
    expect(waits).toEqual([[second, 20]]);
  });
});

describe("createBackoff", () => {
  /** The times at which the factory runs, with callers always waiting. */
  async function attempts(options, random, duration) {
    const drawn = vi.spyOn(Math, "random").mockReturnValue(random);
    const { pool, server } = setUp({ capacity: 3, ...options });
    const times = [];
    server.failure = new Error("down");
    pool.on("createError", () => times.push(performance.now()));
    for (let count = 0; count < 12; count++) track(pool.get());
    await advance(duration);
    drawn.mockRestore();
    return times;
  }

  test("doubles the pause up to max, counting failures side by side as one", async () => {
    const times = await attempts({ createBackoff: { initial: 100, max: 500 } }, 0, 1700);
    expect(times).toEqual([0, 0, 0, 100, 300, 700, 1200, 1700]);
  });

  test("shortens each pause by up to a half, and a max of 0 is no limit", async () => {
    expect(await attempts({ createBackoff: { initial: 100, max: 0 } }, 1, 750)).toEqual([
      0, 0, 0, 50, 150, 350, 750,
    ]);
  });

  test.each([undefined, { initial: 0, max: 0 }])("of %j does not pause", async (createBackoff) => {
    expect(await attempts({ createBackoff }, 0, 0)).toHaveLength(12);
  });

  test("ends with the first success, and lets everyone create", async () => {
    const { pool, server } = setUp({ capacity: 3, createBackoff: { initial: 100, max: 100 } });
    server.failure = new Error("down");
    await pool.get().catch(() => {});
    server.slowCreate = true;
    for (let count = 0; count < 3; count++) pool.get();
    await vi.advanceTimersToNextTimerAsync();
    expect(server.creates).toBe(2);
    await server.finishCreate(2);
    expect([server.creates, vi.getTimerCount()]).toEqual([4, 0]);
  });

  test("is not held up for good by a create that hangs", async () => {
    const { pool, server } = setUp({ capacity: 3, createBackoff: { initial: 100, max: 100 } });
    server.failure = new Error("down");
    await pool.get().catch(() => {});
    server.slowCreate = true;
    pool.get();
    pool.get();
    await advance(200);
    expect(server.creates).toBe(3);
  });
});

test("a factory's signal aborts neither with its caller's, nor at a close while its caller waits", async () => {
  const { pool, server } = setUp({ capacity: 2 });
  server.slowCreate = true;
  const controller = new AbortController();
  track(pool.get({ signal: controller.signal }));
  track(pool.get());
  const aborted = () => server.signals.map((signal) => signal.aborted);
  controller.abort();
  expect(aborted()).toEqual([false, false]);
  track(pool.close());
  expect(aborted()).toEqual([true, false]);
});
