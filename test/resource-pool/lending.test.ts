import { describe, expect, test, vi } from "vitest";
import { ResourcePool } from "../../src/index.js";
import { advance, hang, settle, throwing, track, useFakeTimers } from "../support/async.js";
import { borrow, fill, ids, record, setUp } from "../support/server.js";

useFakeTimers();

describe("slots", () => {
  test("are taken in turn, so the pool fills before it reuses", async () => {
    const { pool } = setUp({ capacity: 3 });
    const seen = [];
    for (let turn = 0; turn < 5; turn++) seen.push(await pool.use(({ id }) => id));
    expect(seen).toEqual([1, 2, 3, 1, 2]);
  });

  test("keep their order when empty ones lie between resources", async () => {
    const { pool } = setUp({ capacity: 4 });
    const [a, , c] = await borrow(pool, 4);
    for (const resource of [a, null, c, null]) pool.put(resource);
    expect(pool.stats()).toMatchObject({ available: 4, idle: 2 });
    expect(ids(await borrow(pool, 4))).toEqual([1, 5, 3, 6]);
  });

  test("with lifo, the latest resource is lent and none is created while one is idle", async () => {
    const { pool } = setUp({ capacity: 5, reuse: "lifo" });
    await fill(pool, 3);
    expect(ids(await borrow(pool, 4))).toEqual([3, 2, 1, 4]);
  });

  test("an idle hit arms no timer, even with a timeout", async () => {
    const { pool } = setUp({ getTimeout: 100 });
    await fill(pool, 1);
    const arm = vi.spyOn(globalThis, "setTimeout");
    pool.put(await pool.get());
    expect(arm).not.toHaveBeenCalled();
    arm.mockRestore();
  });

  test("with no option set, get and put read the clock once each", async () => {
    const { pool } = setUp();
    await fill(pool, 1);
    const now = vi.spyOn(performance, "now");
    pool.put(await pool.get());
    expect(now).toHaveBeenCalledTimes(2);
  });

  test("tryGet creates or reuses, and gives null instead of queueing", async () => {
    const { pool } = setUp();
    const resource = await pool.tryGet();
    expect(await pool.tryGet()).toBeNull();
    pool.put(resource);
    expect(await pool.tryGet()).toBe(resource);
    expect(pool.waitCount).toBe(0);
  });
});

describe("the factory", () => {
  test("fails one get with its own error, and the slot goes to the next waiter", async () => {
    const { pool, server } = setUp();
    server.slowCreate = true;
    const [first, second] = [track(pool.get()), track(pool.get())];
    const refused = new Error("refused");
    await server.finishCreate(1, refused);
    expect(first.error).toBe(refused);
    await server.finishCreate(2);
    expect(second.value.id).toBe(2);
    expect(pool.stats()).toMatchObject({ created: 1, createErrors: 1, inUse: 1 });
  });

  test("may be synchronous, or throw what is no error", async () => {
    const factory = vi.fn(() => ({ close() {} })).mockImplementationOnce(throwing(undefined));
    const pool = new ResourcePool(factory, { capacity: 1 });
    await expect(pool.get()).rejects.toBeUndefined();
    expect(await pool.get()).toBe(factory.mock.results[1].value);
  });

  test.each([
    [undefined, "an object other than a promise, got undefined"],
    [null, "an object other than a promise, got null"],
    [7, "an object other than a promise, got 7"],
    [
      { close: true },
      "an object with close(), [Symbol.asyncDispose]() or [Symbol.dispose](), as the pool has no close option, got an object",
    ],
  ])("returning %j costs no slot", async (result, message) => {
    const pool = new ResourcePool(async () => result, { capacity: 1 });
    await expect(pool.get()).rejects.toThrow(new TypeError(`the factory's result must be ${message}`));
    expect(pool.available).toBe(1);
  });

  test("returning a resource that is lent or idle is misuse, so it is never lent twice", async () => {
    const shared = { close() {} };
    const pool = new ResourcePool(() => shared, { capacity: 3 });
    const misuse = {
      code: "POOL_MISUSE",
      message: "ResourcePool: the factory returned a resource that the pool already has",
    };
    await pool.get();
    await expect(pool.get()).rejects.toMatchObject(misuse);
    pool.put(shared);
    await expect(pool.get()).rejects.toMatchObject(misuse);
  });

  test("may return an object again after it was closed, by the pool or by its borrower", async () => {
    const reconnecting = { close: vi.fn() };
    const pool = new ResourcePool(() => reconnecting, { capacity: 1 });
    pool.discard(await pool.get());
    await pool.get();
    pool.put(null);
    expect(await pool.get()).toBe(reconnecting);
    expect(reconnecting.close).toHaveBeenCalledTimes(1);
  });

  test("cannot return a leased resource, whatever else was put back unnamed", async () => {
    const shared = { close() {} };
    const factory = vi.fn(() => shared).mockReturnValueOnce({ close() {} });
    const pool = new ResourcePool(factory, { capacity: 2 });
    await pool.get();
    await pool.lease();
    pool.put(null);
    await expect(pool.get()).rejects.toMatchObject({ code: "POOL_MISUSE" });
  });
});

describe("closing a resource", () => {
  test.each([
    ["the close option", ["option", "close", "asyncDispose", "dispose"]],
    ["close()", ["close", "asyncDispose", "dispose"]],
    ["asyncDispose", ["asyncDispose", "dispose"]],
    ["dispose", ["dispose"]],
  ])("prefers %s to what follows it", async (_, ways) => {
    const calls = [];
    const resource = {};
    for (const way of ways) {
      resource[Symbol[way] ?? way] = function () {
        calls.push([way, this]);
      };
    }
    const pool = new ResourcePool(() => resource, {
      capacity: 1,
      close: resource.option && ((it) => it.option()),
    });
    pool.discard(await pool.get());
    expect(calls).toEqual([[ways[0], resource]]);
  });

  test("keeps the slot taken until it is done", async () => {
    const { pool, server, destroyed } = setUp();
    server.slowClose = true;
    pool.discard(await pool.get());
    const next = track(pool.get());
    await settle();
    expect([server.creates, destroyed]).toEqual([1, ["1 discard"]]);
    expect(pool.stats()).toMatchObject({ available: 0, closing: 1, active: 0, destroyed: 1 });
    await server.finishClose(1);
    expect(next.value.id).toBe(2);
  });

  test("that fails is reported, and frees the slot", async () => {
    const failure = new Error("already gone");
    const { pool } = setUp({ close: throwing(failure) });
    const errors = record(pool, "destroyError");
    const resource = await pool.get();
    pool.discard(resource);
    expect([errors, pool.available]).toEqual([[[failure, resource]], 1]);
  });

  test("that never ends frees the slot at closeTimeout", async () => {
    const { pool } = setUp({ close: hang, closeTimeout: 50 });
    const errors = record(pool, "destroyError");
    pool.discard(await pool.get());
    await advance(49);
    expect(pool.available).toBe(0);
    await advance(1);
    expect(pool.available).toBe(1);
    expect(errors[0][0]).toMatchObject({
      code: "POOL_TIMEOUT",
      message: "Closing a resource timed out after 50 ms (closeTimeout)",
    });
  });

  test("that ends after closeTimeout frees no second slot", async () => {
    const { pool, server } = setUp({ closeTimeout: 50 });
    server.slowClose = true;
    pool.discard(await pool.get());
    await advance(50);
    await server.finishClose(1);
    expect(pool.stats()).toMatchObject({ available: 1, closing: 0 });
  });
});

describe("statistics", () => {
  test("count a wait when it gets its slot, and are written as the original writes them", async () => {
    const { pool } = setUp({ maxCap: 4, idleTimeout: 1500.25 });
    const resource = await pool.get();
    await advance(5);
    const waiting = pool.get();
    await advance(20);
    expect([pool.waitCount, pool.waitTime]).toEqual([0, 0]);
    pool.put(resource);
    pool.put(await waiting);
    expect(pool.statsJSON()).toBe(
      '{"Capacity": 1, "Available": 1, "MaxCapacity": 4, "WaitCount": 1, "WaitTime": 20000000, "IdleTimeout": 1500250000}',
    );
    expect(pool).toMatchObject({
      capacity: 1,
      available: 1,
      maxCap: 4,
      waitCount: 1,
      waitTime: 20,
      idleTimeout: 1500.25,
    });
  });

  test("tell apart everything that a slot can be doing", async () => {
    const { pool, server } = setUp({ capacity: 5, reset: ({ id }) => id === 2 && hang() });
    const [idle, checking, closing] = await borrow(pool, 4);
    server.slowCreate = server.slowClose = true;
    pool.get();
    pool.put(checking);
    pool.discard(closing);
    pool.put(idle);
    expect(pool.stats()).toEqual({
      ...{ capacity: 5, available: 1, maxCap: 5, waitCount: 0, waitTime: 0, idleTimeout: 0, minIdle: 0 },
      ...{ active: 3, inUse: 1, idle: 1, creating: 1, checking: 1, closing: 1, waiting: 0, pending: 1 },
      ...{ loans: 4, created: 4, createErrors: 0, destroyed: 1, timeouts: 0, rejections: 0, leaks: 0 },
      ...{ gets: 5, shed: 0, idleClosed: 0, maxLifetimeClosed: 0, exhausted: 0 },
    });
  });
});
