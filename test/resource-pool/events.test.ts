import { expect, test, vi } from "vitest";
import { advance, catchUncaught, settle, throwing, useFakeTimers } from "../support/async.js";
import { fill, record, setUp } from "../support/server.js";

useFakeTimers();

test("create, get and put tell what happened and how long it took", async () => {
  const { pool, server } = setUp();
  const [creates, gets, puts] = ["create", "get", "put"].map((event) => record(pool, event));
  server.slowCreate = true;
  await advance(3);
  const calls = [pool.get(), pool.get()];
  await advance(20);
  await server.finishCreate(1);
  await advance(5);
  const resource = await calls[0];
  pool.put(resource);
  pool.put(await calls[1]);
  await pool.get();
  pool.put(null);
  expect(creates).toEqual([[resource, 20]]);
  expect(gets).toEqual([
    [resource, 20],
    [resource, 25],
    [resource, 0],
  ]);
  expect(puts).toEqual([[resource], [resource], [null]]);
});

test("a listener's exception is rethrown outside the call, and the other listeners still run", async () => {
  const uncaught = catchUncaught();
  const { pool } = setUp();
  const failure = new Error("listener");
  const resource = await pool.get();
  pool.on("put", throwing(failure));
  const puts = record(pool, "put");
  pool.put(resource);
  expect([uncaught, puts, pool.available]).toEqual([[], [[resource]], 1]);
  await settle();
  expect(uncaught).toEqual([failure]);
});

test("once, contexts and changes during an emit work as in eventemitter3", async () => {
  const { pool } = setUp();
  const [listener, added, context] = [vi.fn(), vi.fn(), {}];
  pool.once("put", listener, context).on("put", listener);
  pool.once("get", () => pool.on("get", added)).on("get", () => {});
  await fill(pool, 1);
  await fill(pool, 1);
  expect(listener.mock.contexts).toEqual([context, pool, pool]);
  expect(added).toHaveBeenCalledTimes(1);
});

test("a listener added during an emit waits for the next one", async () => {
  const { pool } = setUp();
  const added = vi.fn();
  pool.on("put", () => pool.on("put", added)).on("put", () => {});
  await fill(pool, 1);
  expect(added).not.toHaveBeenCalled();
});

test("reset and the leak watch work in a pool that has no listener", async () => {
  const reset = vi.fn();
  const pools = [{ reset }, { leakThreshold: 10 }].map((options) => setUp({ capacity: 2, ...options }).pool);
  for (const pool of pools) {
    pool.removeAllListeners();
    await pool.get();
    await fill(pool, 1);
  }
  await advance(10);
  expect([reset.mock.calls.length, pools[1].stats().leaks]).toEqual([1, 1]);
});

test("a listener stays after it has been called", async () => {
  const { pool } = setUp();
  const listener = vi.fn();
  pool.on("put", listener).once("put", listener);
  for (let loan = 0; loan < 2; loan++) await fill(pool, 1);
  expect(listener).toHaveBeenCalledTimes(3);
});

test("loans under leakThreshold share one timer", async () => {
  const { pool } = setUp({ leakThreshold: 1000 });
  await fill(pool, 1);
  const timers = vi.spyOn(globalThis, "clearTimeout");
  await fill(pool, 1);
  expect(timers).not.toHaveBeenCalled();
});
