// An exception in one of a pool's own callbacks is reported, and stops nothing else.
import { expect, test, vi } from "vitest";
import { Deadlines } from "../../src/internal/deadlines.js";
import { EXTRAS } from "../../src/internal/extras.js";
import { advance, catchUncaught, settle, throwing, track, useFakeTimers } from "../support/async.js";
import { setUp } from "../support/server.js";

useFakeTimers();

const BUG = new Error("bug");

test("deadlines go on after one has thrown", async () => {
  const uncaught = catchUncaught();
  const [deadlines, expire] = [new Deadlines(), vi.fn()];
  deadlines.add(10, { expire: throwing(BUG) });
  for (const due of [10, 20]) deadlines.add(due, { expire });
  await advance(20);
  expect([uncaught, expire.mock.calls.length]).toEqual([[BUG], 2]);
});

test("the other parts of a pool act, now and later, after one has thrown", async () => {
  const uncaught = catchUncaught();
  const review = vi.fn().mockImplementationOnce(throwing(BUG));
  const { pool } = setUp({ creation: "background", [EXTRAS]: { extension: () => ({ review }) } });
  pool.discard(await pool.get());
  pool.put(await pool.get());
  await pool.close();
  await settle();
  expect(uncaught).toEqual([BUG]);
});

test.each([
  ["has no toString", () => ({ value: Object.create(null) })],
  ["is a symbol", () => ({ value: Symbol("s") })],
  ["throws", () => ({ get: throwing(BUG) })],
])("callers time out beside a factory error whose message %s", async (_, message) => {
  const { pool, server } = setUp({ creation: "background", retryCreate: () => true });
  server.failure = Object.defineProperty(new Error(), "message", message());
  const calls = [100, 100, 200].map((timeout) => track(pool.get({ timeout })));
  await advance(200);
  expect(calls.map(({ error }) => [error.code, error.cause === server.failure])).toEqual(
    Array(3).fill(["POOL_TIMEOUT", true]),
  );
});
