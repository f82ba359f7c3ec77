import { getEventListeners } from "node:events";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import * as pools from "../../src/go/index.js";
import { advance, useFakeTimers } from "../support/async.js";

useFakeTimers();

const { context, Hour, Millisecond, Second } = pools;
const listeners = (signal) => getEventListeners(signal, "abort").length;

test.each(["Background", "TODO"])("%s never aborts", async (name) => {
  const ctx = context[name]();
  await advance(2 ** 32);
  expect([ctx instanceof AbortSignal, ctx.aborted, vi.getTimerCount()]).toEqual([true, false, 0]);
});

test.each([500 * Millisecond, 3 * Second, 5 * Second, 1000 * Hour])(
  "a timeout of %i ns ends at that time, with a TimeoutError",
  async (duration) => {
    const [ctx] = context.WithTimeout(context.TODO(), duration);
    await advance(duration / Millisecond - 1);
    expect(ctx.aborted).toBe(false);
    await advance(1);
    expect(ctx.reason).toMatchObject({ name: "TimeoutError", message: "context deadline exceeded" });
  },
);

test.each([0, -1, -Infinity])("a timeout of %d has already expired", (duration) => {
  const parent = context.TODO();
  const [ctx, cancel] = context.WithTimeout(parent, duration);
  cancel();
  expect([ctx.reason.name, listeners(parent), vi.getTimerCount()]).toEqual(["TimeoutError", 0, 0]);
});

test("a timeout of Infinity sets no timer", () => {
  const [ctx] = context.WithTimeout(context.TODO(), Infinity);
  expect([ctx.aborted, vi.getTimerCount()]).toEqual([false, 0]);
});

describe.each([
  ["WithCancel", (parent) => context.WithCancel(parent)],
  ["WithTimeout", (parent) => context.WithTimeout(parent, Second)],
])("%s", (_, derive) => {
  test("is cancelled once, and leaves its parent and its siblings alone", () => {
    const parent = context.TODO();
    const [[ctx, cancel], [sibling, cancelSibling]] = [derive(parent), derive(parent)];
    cancel();
    const { reason } = ctx;
    cancel();
    expect([reason.name, ctx.reason === reason]).toEqual(["AbortError", true]);
    expect([parent.aborted, sibling.aborted]).toEqual([false, false]);
    cancelSibling();
    expect([listeners(parent), vi.getTimerCount()]).toEqual([0, 0]);
  });

  test("follows its parent, through a grandchild, also if that has ended already", () => {
    const parent = new AbortController();
    const [child] = derive(parent.signal);
    const [grandchild, cancel] = derive(child);
    parent.abort("gone");
    cancel();
    expect([child.reason, grandchild.reason, derive(parent.signal)[0].reason]).toEqual(Array(3).fill("gone"));
    expect([listeners(parent.signal), listeners(child), vi.getTimerCount()]).toEqual([0, 0, 0]);
  });

  test.each([undefined, null, {}, 5])("refuses %j as a parent", (parent) => {
    expect(() => derive(parent)).toThrow(
      /^parent must be an AbortSignal, such as context.Background\(\), got/,
    );
    expect(vi.getTimerCount()).toBe(0);
  });
});

test("a thousand children share one listener, and leave none when they expire", async () => {
  const parent = context.Background();
  for (let child = 0; child < 1000; child++) context.WithTimeout(parent, Second);
  expect(listeners(parent)).toBe(1);
  await advance(1000);
  expect(listeners(parent)).toBe(0);
});

test.each([
  [NaN, RangeError],
  ["500", TypeError],
  [undefined, TypeError],
  [5n, TypeError],
])("%s is no duration", (duration, Kind) => {
  const call = () => context.WithTimeout(context.TODO(), duration);
  expect(call).toThrow(Kind);
  expect(call).toThrow("duration must be a number of nanoseconds, got");
});

test("a duration below a millisecond gets one warning", () => {
  const warning = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => warning.mockRestore());
  for (const duration of [Millisecond, 0, 500, 500]) context.WithTimeout(context.TODO(), duration)[1]();
  expect(warning.mock.calls.map(([text]) => text)).toEqual([
    expect.stringContaining("WithTimeout's duration: 500 is under a millisecond"),
  ]);
});

test.each([[[]], [[{ vitess: 2 }]], [[0, null, null, 0]]])(
  "a pool made with %j counts a deadline as a timeout",
  async (rest) => {
    const pool = pools.NewResourcePool(() => [{ Close() {} }, null], 1, 1, 0, ...rest);
    await pool.Get();
    const call = pool.Get(context.WithTimeout(context.TODO(), Second)[0]);
    await advance(1000);
    expect([(await call)[0], pool.native.stats().timeouts]).toEqual([null, 1]);
  },
);
