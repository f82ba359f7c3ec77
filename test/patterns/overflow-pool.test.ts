import { expect, test } from "vitest";
import { OverflowPool } from "../../src/patterns/index.js";
import { checkInterleavings } from "../support/interleave.js";
import { advance, deferred, settle, track, useFakeTimers } from "../support/async.js";
import { borrow, fill, ids, Server } from "../support/server.js";

useFakeTimers();

function newPool(size = 2) {
  const server = new Server();
  return { server, pool: new OverflowPool(server.factory, { size }) };
}

test("in every interleaving, no resource has two users and each is closed once", () =>
  checkInterleavings((factory, size) => new OverflowPool(factory, { size }), { queues: false }));

test("25 concurrent queries on size 2 make 25 connections and keep 2", async () => {
  const { pool, server } = newPool();
  const answer = deferred();
  const queries = Array.from({ length: 25 }, () => pool.use(() => answer.promise));
  await settle();
  answer.resolve("row");
  expect(await Promise.all(queries)).toEqual(Array(25).fill("row"));
  expect([server.creates, server.closed.length, pool.available]).toEqual([25, 23, 2]);
  expect(ids(await borrow(pool, 3))).toEqual([1, 2, 26]);
});

test("close does not wait for loans, and a put or a finishing create after it leaks nothing", async () => {
  const { pool, server } = newPool();
  const [idle, lent] = await borrow(pool, 2);
  server.slowCreate = true;
  const creating = track(pool.get());
  pool.put(idle);
  await pool[Symbol.asyncDispose]();
  await expect(pool.get()).rejects.toThrow("OverflowPool is closed");
  expect([server.closed, server.signals.map(({ aborted }) => aborted)]).toEqual([[1], [false, false, true]]);
  pool.put(lent);
  await server.finishCreate(3);
  expect([server.closed, creating.error.message]).toEqual([[1, 2, 3], "OverflowPool is closed"]);
});

test("close waits for all the idle resources to close", async () => {
  const { pool, server } = newPool();
  await fill(pool, 2);
  server.slowClose = true;
  const [timed, patient] = [track(pool.close({ timeout: 10 })), track(pool.close())];
  await server.finishClose(1);
  await advance(10);
  expect([timed.error.message, patient.state]).toEqual([
    "OverflowPool.close timed out after 10 ms (1 closing)",
    "pending",
  ]);
  await server.finishClose(2);
  expect(patient.state).toBe("resolved");
  await expect(pool.close({ signal: AbortSignal.abort("gone") })).rejects.toBe("gone");
});

test("a caller who times out leaves the result to the pool", async () => {
  const { pool, server } = newPool();
  server.slowCreate = true;
  const call = track(pool.get({ timeout: 10 }));
  await advance(10);
  await server.finishCreate(1);
  expect([call.error.message, pool.available]).toEqual([
    "OverflowPool.get timed out after 10 ms (0 in use, 1 creating, 0 waiting)",
    1,
  ]);
});

test("a resource discarded inside use is closed once and not kept", async () => {
  const { pool, server } = newPool();
  await pool.use((resource) => pool.discard(resource));
  expect([server.closed, pool.available]).toEqual([[1], 0]);
});

test("use survives a stray put before its work begins", async () => {
  const { pool } = newPool();
  const [resource] = await fill(pool, 1);
  const using = pool.use(() => {});
  pool.put(resource);
  await using;
  expect(pool.available).toBe(1);
});

test("misuse and bad arguments are refused", async () => {
  const { pool, server } = newPool(0);
  expect(() => pool.put(null)).toThrow("Attempt to Put into a full OverflowPool");
  expect(() => newPool(-1)).toThrow("size must be");
  expect(() => new OverflowPool(null, { size: 1 })).toThrow("factory must be");
  expect(() => new OverflowPool(server.factory, { size: 1, close: 1 })).toThrow("close must be");
  expect(() => new OverflowPool(server.factory, { max: 1 })).toThrow('unknown option "max" in options');
  await expect(pool.use()).rejects.toThrow("work must be");
});

test("the close option closes what it does not keep", async () => {
  const closed = [];
  const pool = new OverflowPool(new Server().factory, { size: 0, close: ({ id }) => closed.push(id) });
  await fill(pool, 1);
  expect(closed).toEqual([1]);
});

test("a timeout's cause is the factory's latest failure", async () => {
  const { pool, server } = newPool();
  server.failure = new Error("down");
  await pool.get().catch(() => {});
  server.slowCreate = true;
  const call = track(pool.get({ timeout: 10 }));
  await advance(10);
  expect(call.error.cause).toBe(server.failure);
});
