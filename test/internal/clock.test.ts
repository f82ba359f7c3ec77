import { expect, test, vi } from "vitest";
import { findClock, readClock } from "../../src/internal/clock.js";
import { Deadlines } from "../../src/internal/deadlines.js";

test.each([undefined, { toFake: ["performance"] }])(
  "fake timers with %j are followed at once, both ways",
  (config) => {
    findClock();
    vi.useFakeTimers(config);
    vi.advanceTimersByTime(5e9);
    expect(readClock()).toBe(5e9);
    vi.useRealTimers();
    expect(readClock()).toBeLessThan(5e9);
  },
);

test.each([
  ["a pool is made", () => new Deadlines()],
  ["setTimeout changes", () => vi.stubGlobal("setTimeout", () => {})],
])("a redefined global is found when %s", (_, trigger) => {
  findClock();
  vi.stubGlobal("performance", { now: () => -7 });
  trigger();
  const read = readClock();
  vi.unstubAllGlobals();
  expect(read).toBe(-7);
  expect(readClock()).toBeGreaterThan(0);
});
