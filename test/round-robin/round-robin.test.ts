import { describe, expect, test } from "vitest";
import { RoundRobin } from "../../src/index.js";
import { checkInterleavings } from "../support/interleave.js";
import { advance, hang, settle, track, useFakeTimers } from "../support/async.js";
import { borrow, fill, ids, Server } from "../support/server.js";

useFakeTimers();

const CLOSED = { code: "POOL_CLOSED", message: "RoundRobin is closed" };

function opened(...args) {
  const server = new Server();
  const pool = new RoundRobin(...args);
  pool.open(server.factory);
  return { pool, server };
}

test("every interleaving keeps the promises of a pool", () =>
  checkInterleavings((factory, capacity) => {
    const pool = new RoundRobin(capacity);
    pool.open(factory);
    return pool;
  }));

test("it reuses before it creates, and only live resources are available", async () => {
  const { pool } = opened(3, 1500);
  await fill(pool, 2);
  expect(ids(await borrow(pool, 1))).toEqual([1]);
  expect(pool.statsJSON()).toBe(
    '{"Size": 2, "Capacity": 3, "Available": 1, "WaitCount": 0, "WaitTime": 0, "IdleTimeout": 1500000000}',
  );
});

test("a wait is counted once, with its time", async () => {
  const { pool } = opened(1);
  const resource = await pool.get();
  await advance(3);
  const waiting = pool.get();
  expect(await pool.tryGet()).toBeNull();
  pool.setCapacity(1);
  await advance(20);
  pool.put(resource);
  expect(await waiting).toBe(resource);
  expect(pool.stats()).toMatchObject({ waitCount: 1, waitTime: 20 });
});

test("get closes what has been idle too long", async () => {
  const { pool, server } = opened(2);
  pool.setIdleTimeout(100);
  const [first, second] = await borrow(pool, 2);
  pool.put(first);
  await advance(1);
  pool.put(second);
  await advance(100);
  expect([await pool.get(), server.closed]).toEqual([second, [1]]);
});

test("a shrink closes the newest idle resources now, and lent ones on return", async () => {
  const { pool, server } = opened(4);
  const [lent, ...idle] = await borrow(pool, 4);
  for (const resource of idle) pool.put(resource);
  pool.setCapacity(1);
  expect(server.closed).toEqual([3, 4]);
  pool.put(lent);
  expect([server.closed, pool.stats().size]).toEqual([[3, 4, 1], 1]);
});

test("at capacity 0 callers queue, until growth or close", async () => {
  const { pool } = opened(0);
  const calls = [track(pool.get()), track(pool.get())];
  pool.setCapacity(1);
  await settle();
  pool.setCapacity(0);
  pool.put(calls[0].value);
  await pool.close();
  await settle();
  expect(calls[1].error).toMatchObject(CLOSED);
});

test("a timeout covers queueing and creating, and carries the factory's failure", async () => {
  const { pool, server } = opened(1);
  server.slowCreate = true;
  const calls = [track(pool.get()), track(pool.get({ timeout: 30 })), track(pool.get())];
  await advance(20);
  await server.finishCreate(1, "refused");
  await advance(10);
  expect(calls[1].error).toMatchObject({
    cause: "refused",
    message:
      'RoundRobin.get timed out after 30 ms (0 in use, 1 creating, 1 waiting); the factory is failing: "refused"',
  });
  await server.finishCreate(2);
  expect(calls[2].value.id).toBe(2);
});

describe("closing", () => {
  test("it is closed before open and after close, and can be opened again", async () => {
    const pool = new RoundRobin(1);
    for (let round = 0; round < 2; round++) {
      expect(pool.isClosed).toBe(true);
      for (const call of [pool.get(), pool.tryGet()]) await expect(call).rejects.toMatchObject(CLOSED);
      pool.open(new Server().factory);
      await fill(pool, 1);
      expect(pool.isClosed).toBe(false);
      await pool[Symbol.asyncDispose]();
    }
  });

  test("refuses newcomers, serves waiters, and waits for the resources' own closing", async () => {
    const { pool, server } = opened(1);
    const resource = await pool.get();
    const [waiting, closing] = [pool.get(), track(pool.close())];
    await expect(pool.get()).rejects.toMatchObject(CLOSED);
    server.slowClose = true;
    pool.put(resource);
    pool.put(await waiting);
    await settle();
    expect(closing.state).toBe("pending");
    await server.finishClose(1, new Error("ignored"));
    expect(closing.state).toBe("resolved");
  });

  test("that is given up rejects everyone and aborts the factories", async () => {
    const { pool, server } = opened(1);
    server.slowCreate = true;
    const [creating, waiting, closing] = [pool.get(), pool.get(), pool.close({ timeout: 10 })].map(track);
    await advance(10);
    expect(closing.error.message).toBe(
      "RoundRobin.close timed out after 10 ms (0 in use, 1 creating, 1 waiting)",
    );
    for (const error of [creating.error, waiting.error, server.signals[0].reason])
      expect(error).toMatchObject(CLOSED);
    await server.finishCreate(1);
    expect([server.closed, pool.isClosed]).toEqual([[1], true]);
  });

  test("that is given up also rejects a waiter who has just been given room", async () => {
    const { pool, server } = opened(1);
    await pool.get();
    const call = pool.get();
    pool.put(null);
    track(pool.close({ signal: AbortSignal.abort() }));
    pool.close();
    await expect(call).rejects.toMatchObject(CLOSED);
    expect([server.creates, pool.isClosed]).toEqual([1, true]);
  });

  test("that is given up after the pool was opened again does not disturb it", async () => {
    const { pool, server } = opened(1, 0, { close: hang });
    await fill(pool, 1);
    track(pool.close({ timeout: 10 }));
    pool.open(server.factory);
    await pool.get();
    const waiting = track(pool.get());
    await advance(10);
    expect(waiting.state).toBe("pending");
  });

  test("rejects for a signal that has already aborted", async () => {
    await expect(opened(1).pool.close({ signal: AbortSignal.abort("gone") })).rejects.toBe("gone");
  });
});

test("misuse and bad arguments are refused", async () => {
  const { pool } = opened(1);
  expect(() => pool.put(null)).toThrow("Attempt to Put into a full RoundRobin");
  expect(() => new RoundRobin(-1)).toThrow("capacity must be");
  expect(() => new RoundRobin(1, "5")).toThrow("idleTimeout must be");
  expect(() => new RoundRobin(1, 0, { close: 1 })).toThrow("close must be");
  expect(() => new RoundRobin(1, 0, { end() {} })).toThrow('unknown option "end" in options');
  expect(() => pool.open(null)).toThrow("factory must be");
  expect(() => pool.setCapacity(1.5)).toThrow("capacity must be");
  expect(() => pool.setIdleTimeout(-1)).toThrow("idleTimeout must be");
  await expect(pool.get({ timeout: -1 })).rejects.toThrow("timeout must be");
});

test("a resource that it has closed cannot be put again", async () => {
  const { pool } = opened(2);
  const [resource] = await borrow(pool, 2);
  pool.setCapacity(1);
  pool.put(resource);
  expect(() => pool.put(resource)).toThrow("RoundRobin.put: this resource was closed by the pool");
});

test.each([
  ["no slot at all", 0, (pool) => pool.get({ timeout: 10 })],
  ["a slot that is being filled", 2, (pool) => pool.get({ timeout: 10 })],
  ["a close", 1, (pool) => pool.close({ timeout: 10 })],
])("a timeout for %s suggests no leak", async (_, capacity, call) => {
  const { pool, server } = opened(1);
  if (capacity > 0) await pool.get();
  pool.setCapacity(capacity);
  server.slowCreate = true;
  const waited = track(call(pool));
  await advance(10);
  expect(waited.error.code).toBe("POOL_TIMEOUT");
  expect(waited.error.message).not.toContain("leak");
});
