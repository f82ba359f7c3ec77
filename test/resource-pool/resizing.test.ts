import { describe, expect, test, vi } from "vitest";
import { advance, settle, states, track, useFakeTimers } from "../support/async.js";
import { borrow, fill, ids, record, setUp } from "../support/server.js";

useFakeTimers();

const CLOSED = { code: "POOL_CLOSED", message: "ResourcePool is closed" };

describe("setCapacity", () => {
  test("grows at the tail, and serves waiters", async () => {
    const { pool } = setUp({ maxCap: 4 });
    await fill(pool, 1);
    await pool.setCapacity(2);
    const waiting = borrow(pool, 4);
    await pool.setCapacity(4);
    expect(ids(await waiting)).toEqual([1, 2, 3, 4]);
  });

  test("shrinks from the head, and resolves once those resources are closed", async () => {
    const { pool, server, destroyed } = setUp({ capacity: 4 });
    await fill(pool, 3);
    server.slowClose = true;
    const shrink = track(pool.setCapacity(1));
    expect([pool.capacity, pool.available, destroyed]).toEqual([1, 1, ["1 shrink", "2 shrink"]]);
    await server.finishClose(2);
    expect(shrink.state).toBe("pending");
    await server.finishClose(1);
    expect(shrink.state).toBe("resolved");
  });

  test("with lifo, sheds empty slots before resources", async () => {
    const { pool } = setUp({ capacity: 2, reuse: "lifo" });
    const [resource] = await borrow(pool, 2);
    pool.put(resource);
    pool.put(null);
    await pool.setCapacity(1);
    expect(pool.stats().idle).toBe(1);
  });

  test("takes returned slots before waiters do", async () => {
    const { pool, destroyed } = setUp({ capacity: 3 });
    const [first, , third] = await borrow(pool, 3);
    const calls = [track(pool.get()), track(pool.setCapacity(1))];
    pool.put(first);
    pool.put(null);
    await settle();
    expect([states(calls), destroyed]).toEqual([["pending", "resolved"], ["1 shrink"]]);
    pool.put(third);
    await settle();
    expect(calls[0].value).toBe(third);
  });

  test("finishes overlapping shrinks in order", async () => {
    const { pool } = setUp({ capacity: 4 });
    await borrow(pool, 4);
    const shrinks = [track(pool.setCapacity(2)), track(pool.setCapacity(1))];
    const seen = [];
    for (let count = 0; count < 3; count++) {
      pool.put(null);
      await settle();
      seen.push(states(shrinks).join());
    }
    expect(seen).toEqual(["pending,pending", "resolved,pending", "resolved,resolved"]);
  });

  test("calls off a pending shrink by growing back", async () => {
    const { pool } = setUp({ capacity: 3, maxCap: 4 });
    await borrow(pool, 3);
    const shrink = pool.setCapacity(1);
    await pool.setCapacity(4);
    await shrink;
    expect(pool.stats()).toMatchObject({ capacity: 4, available: 1 });
  });

  test("calls off only as much of a shrink as it grows", async () => {
    const { pool } = setUp({ capacity: 4 });
    await borrow(pool, 4);
    const shrink = track(pool.setCapacity(1));
    await pool.setCapacity(2);
    pool.put(null);
    await settle();
    expect(shrink.state).toBe("pending");
    pool.put(null);
    await settle();
    expect(shrink.state).toBe("resolved");
  });

  test("waits for an earlier shrink's closes only while they last", async () => {
    const { pool, server } = setUp({ capacity: 4 });
    await fill(pool, 4);
    server.slowClose = true;
    const shrinks = [track(pool.setCapacity(3)), track(pool.setCapacity(2))];
    await server.finishClose(1);
    expect(states(shrinks)).toEqual(["resolved", "pending"]);
    await server.finishClose(2);
    shrinks.push(track(pool.setCapacity(1)));
    await server.finishClose(3);
    expect(states(shrinks)).toEqual(["resolved", "resolved", "resolved"]);
  });

  test("does not reuse a slot for growth until its resource has closed", async () => {
    const { pool, server } = setUp({ capacity: 2 });
    await fill(pool, 2);
    server.slowClose = true;
    const shrink = track(pool.setCapacity(1));
    await pool.setCapacity(2);
    expect([pool.available, shrink.state]).toEqual([1, "pending"]);
    await server.finishClose(1);
    expect([pool.available, shrink.state]).toEqual([2, "resolved"]);
  });

  test("stays in force when its wait is given up", async () => {
    const { pool } = setUp({ capacity: 2 });
    const resources = await borrow(pool, 2);
    const shrink = track(pool.setCapacity(1, { timeout: 10 }));
    await advance(10);
    expect(shrink.error.message).toBe(
      "ResourcePool.setCapacity timed out after 10 ms (2 slots for a capacity of 1)",
    );
    for (const resource of resources) pool.put(resource);
    expect(pool.stats()).toMatchObject({ capacity: 1, available: 1, destroyed: 1 });
  });

  test("applies, then rejects, with a signal that has already aborted", async () => {
    const { pool } = setUp({ capacity: 2 });
    await expect(pool.setCapacity(1, { signal: AbortSignal.abort("gone") })).rejects.toBe("gone");
    await expect(pool.close({ signal: AbortSignal.abort("gone") })).rejects.toBe("gone");
    expect(pool.isClosed).toBe(true);
  });

  test("announces each change, and closes at 0", async () => {
    const { pool } = setUp({ maxCap: 3 });
    const resizes = record(pool, "resize");
    for (const capacity of [3, 3, 2, 0]) await pool.setCapacity(capacity);
    expect([resizes, pool.isClosed]).toEqual([
      [
        [3, 1],
        [2, 3],
      ],
      true,
    ]);
    await expect(pool.setCapacity(1)).rejects.toMatchObject(CLOSED);
  });
});

describe("close", () => {
  test("refuses newcomers at once, serves those waiting, and ends when all is closed", async () => {
    const { pool, server, destroyed } = setUp();
    const resource = await pool.get();
    const waiting = pool.get();
    const closes = record(pool, "close");
    const calls = [track(pool.close()), track(pool[Symbol.asyncDispose]())];
    expect([pool.isClosed, pool.capacity]).toEqual([true, 0]);
    for (const call of [pool.get(), pool.tryGet(), pool.lease()])
      await expect(call).rejects.toMatchObject(CLOSED);
    server.slowClose = true;
    pool.put(resource);
    pool.put(await waiting);
    await settle();
    expect([states(calls), closes]).toEqual([["pending", "pending"], []]);
    await server.finishClose(1);
    await pool.close();
    expect([states(calls), closes, destroyed]).toEqual([["resolved", "resolved"], [[]], ["1 close"]]);
  });

  test("closes the idle resources, and reports no error when none fails", async () => {
    const { pool, destroyed } = setUp({ capacity: 2 });
    const errors = record(pool, "destroyError");
    await fill(pool, 2);
    await pool.close();
    expect([destroyed, errors]).toEqual([["1 close", "2 close"], []]);
  });

  test("waits for a create in flight, whose caller is still served", async () => {
    const { pool, server } = setUp();
    server.slowCreate = true;
    const [call, closing] = [track(pool.get()), track(pool.close())];
    await server.finishCreate(1);
    expect(closing.state).toBe("pending");
    pool.put(call.value);
    await settle();
    expect([closing.state, server.closed]).toEqual(["resolved", [1]]);
  });

  test("ends when its last waiter, held up by a backoff, gives up", async () => {
    const { pool, server } = setUp({ createBackoff: { initial: 1000, max: 1000 } });
    server.failure = new Error("down");
    await pool.get().catch(() => {});
    const [, closing] = [track(pool.get({ timeout: 10 })), track(pool.close())];
    await advance(10);
    expect([closing.state, vi.getTimerCount()]).toEqual(["resolved", 0]);
  });

  test("that is given up rejects the waiters, aborts the factories, and still closes what comes back", async () => {
    const { pool, server } = setUp({ capacity: 2 });
    const lent = await pool.get();
    server.slowCreate = true;
    const callers = [track(pool.get()), track(pool.get())];
    const closing = track(pool.close({ timeout: 10 }));
    await advance(10);
    expect(closing.error.message).toBe(
      "ResourcePool.close timed out after 10 ms (1 in use, 1 creating, 1 waiting, capacity 0)",
    );
    for (const error of [callers[0].error, callers[1].error, server.signals[1].reason])
      expect(error).toMatchObject(CLOSED);
    pool.put(lent);
    await server.finishCreate(2);
    await pool.close();
    expect(server.closed).toEqual([1, 2]);
  });

  test("that is given up also rejects a waiter who has just been given an empty slot", async () => {
    const { pool, server } = setUp();
    await pool.get();
    const call = pool.get();
    pool.put(null);
    track(pool.close({ signal: AbortSignal.abort() }));
    await expect(call).rejects.toMatchObject(CLOSED);
    expect(server.creates).toBe(1);
  });

  test("leaves no housekeeping timer", async () => {
    const { pool } = setUp({ idleTimeout: 100, maxLifetime: 100, leakThreshold: 100 });
    await fill(pool, 1);
    await pool.close();
    pool.setIdleTimeout(50);
    expect(vi.getTimerCount()).toBe(0);
  });
});

test("taking up a shrink whose wait was given up announces no second resize", async () => {
  const { pool } = setUp({ capacity: 2 });
  const resizes = record(pool, "resize");
  await borrow(pool, 2);
  track(pool.setCapacity(1, { timeout: 10 }));
  await advance(10);
  track(pool.setCapacity(1));
  expect(resizes).toEqual([[1, 2]]);
});

test("the waiters have the new slots before a listener hears of growth", async () => {
  const { pool } = setUp({ maxCap: 2 });
  await pool.get();
  track(pool.get());
  const waiting = [];
  pool.on("resize", () => waiting.push(pool.stats().waiting));
  await pool.setCapacity(2);
  expect(waiting).toEqual([0]);
});
