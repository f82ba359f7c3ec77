import { getEventListeners } from "node:events";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import * as pools from "../../src/go/index.js";
import { advance, track, useFakeTimers } from "../support/async.js";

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

describe("Err and Done", () => {
  const { Canceled, DeadlineExceeded, Done, Err } = context;

  test("follow a timeout and a cancel, and leave the reasons as they are", async () => {
    const [timed] = context.WithTimeout(context.TODO(), Second);
    const [cancelled, cancel] = context.WithCancel(timed);
    const done = [timed, cancelled].map((ctx) => track(Done(ctx)));
    const seen = async (ms) => advance(ms).then(() => done.map(({ state }) => state));
    expect([Err(timed), Err(cancelled), await seen(0)]).toEqual([null, null, ["pending", "pending"]]);
    cancel();
    expect(await seen(999)).toEqual(["pending", "resolved"]);
    expect(await seen(1)).toEqual(["resolved", "resolved"]);
    expect(Err(timed)).toBe(DeadlineExceeded);
    expect(Err(cancelled)).toBe(Canceled);
    expect([Canceled.message, DeadlineExceeded.message]).toEqual([
      "context canceled",
      "context deadline exceeded",
    ]);
    expect([timed.reason === DeadlineExceeded, cancelled.reason.name]).toEqual([false, "AbortError"]);
  });

  test.each([
    [new DOMException("late", "TimeoutError"), DeadlineExceeded],
    [DeadlineExceeded, DeadlineExceeded],
    [Canceled, Canceled],
    [null, Canceled],
    ["gone", Canceled],
  ])("take any signal, such as one that aborted with %s", async (reason, error) => {
    expect(Err(AbortSignal.abort(reason))).toBe(error);
    expect(await Done(AbortSignal.abort(reason))).toBeUndefined();
  });

  test("a loop over Done adds one listener, which the abort removes", () => {
    const parent = new AbortController();
    const promises = new Set(Array.from({ length: 100 }, () => Done(parent.signal)));
    expect([promises.size, listeners(parent.signal)]).toEqual([1, 1]);
    parent.abort();
    expect(listeners(parent.signal)).toBe(0);
  });

  test("name a bad argument", async () => {
    expect(() => Err(undefined)).toThrow("ctx must be an AbortSignal");
    await expect(Done(null)).rejects.toThrow("ctx must be an AbortSignal");
  });
});

test.each(["its parent", "cancel", "a timeout"])(
  "a chain of 50,000 is aborted to its end by %s",
  async (how) => {
    const parent = new AbortController();
    const [first, cancel] = context.WithTimeout(parent.signal, Second);
    let last = first;
    for (let length = 1; length < 50_000; length++) [last] = context.WithCancel(last);
    if (how === "a timeout") await advance(1000);
    else if (how === "cancel") cancel();
    else parent.abort();
    expect([last.aborted, last.reason === first.reason, vi.getTimerCount()]).toEqual([true, true, 0]);
  },
);

test("a child that its parent's listener cancels has the parent's reason, and so have its own children", async () => {
  const [parent] = context.WithTimeout(context.TODO(), Second);
  const [child, cancel] = context.WithCancel(parent);
  const [grandchild] = context.WithCancel(child);
  parent.addEventListener("abort", cancel);
  await advance(1000);
  expect([child.reason.name, grandchild.reason.name]).toEqual(["TimeoutError", "TimeoutError"]);
});
