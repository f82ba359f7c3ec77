import { expect, test, vi } from "vitest";
import { findClock, readClock } from "../../src/internal/clock.js";
import { Deadlines } from "../../src/internal/deadlines.js";

test.each([undefined, { toFake: ["performance"] }])(
  "fake timers with %j are followed at once, both ways, and time never runs back",
  (config) => {
    findClock();
    const real = readClock();
    vi.useFakeTimers(config);
    const start = readClock();
    vi.advanceTimersByTime(5e9);
    expect(readClock() - start).toBe(5e9);
    vi.useRealTimers();
    expect(start).toBeGreaterThanOrEqual(real);
    expect(readClock() - start).toBeGreaterThanOrEqual(5e9);
    expect(readClock() - start).toBeLessThan(6e9);
  },
);

test.each([
  ["a pool is made", () => new Deadlines()],
  ["setTimeout changes", () => vi.stubGlobal("setTimeout", () => {})],
])("a redefined global is found when %s", (_, trigger) => {
  findClock();
  let now = 0;
  vi.stubGlobal("performance", { now: () => now });
  trigger();
  const start = readClock();
  now = 7e6;
  const passed = readClock() - start;
  vi.unstubAllGlobals();
  expect(passed).toBe(7e6);
});

test("time runs on from where it was, when a fake clock comes and when it goes", () => {
  const real = vi.spyOn(performance, "now").mockReturnValue(1e9);
  findClock();
  const start = readClock();
  let now = 5;
  vi.stubGlobal("performance", { now: () => now });
  findClock();
  const passed = [readClock() - start];
  now = 20;
  real.mockReturnValue(1e9 + 300);
  vi.unstubAllGlobals();
  findClock();
  passed.push(readClock() - start);
  real.mockRestore();
  expect(passed).toEqual([5, 20]);
});
