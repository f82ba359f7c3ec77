import { afterEach, beforeEach, onTestFinished, vi } from "vitest";

/** Resolves once every microtask has run, including those that they queue. No timer runs. */
export const settle = () => Promise.resolve().then(() => new Promise((resolve) => process.nextTick(resolve)));

export async function advance(ms) {
  await settle();
  await vi.advanceTimersByTimeAsync(ms);
}

/** Makes jitter follow a fixed sequence, so that virtual time has one outcome. Returns what undoes that. */
export function fixJitter() {
  const { random } = Math;
  let draws = 0;
  Math.random = () => (++draws * 0.618) % 1;
  return () => void (Math.random = random);
}

export function useFakeTimers() {
  let freeJitter;
  beforeEach(() => {
    freeJitter = fixJitter();
    vi.useFakeTimers();
  });
  afterEach(() => {
    // Spies go first, or restoring one on setTimeout later would bring the fake back.
    vi.restoreAllMocks().useRealTimers();
    freeJitter();
  });
}

/** Moves `performance.now()` on without running a timer, as a suspended process finds on waking. */
export function freeze(ms) {
  const now = performance.now.bind(performance);
  performance.now = () => now() + ms;
}

export function deferred() {
  const settlers = {};
  const promise = new Promise((resolve, reject) => Object.assign(settlers, { resolve, reject }));
  return { promise, ...settlers };
}

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export const hang = () => new Promise(() => {});

export const throwing = (error) => () => {
  throw error;
};

/** A view of a promise that a test can read without awaiting it. */
export function track(promise) {
  const call = { state: "pending" };
  promise.then(
    (value) => Object.assign(call, { state: "resolved", value }),
    (error) => Object.assign(call, { state: "rejected", error }),
  );
  return call;
}

export const states = (calls) => calls.map(({ state }) => state);

export function thrownBy(work) {
  try {
    work();
  } catch (error) {
    return error;
  }
  throw new Error("nothing was thrown");
}

/** Collects what would have been uncaught exceptions from `queueMicrotask`, until the test ends. */
export function catchUncaught() {
  const caught = [];
  vi.stubGlobal(
    "queueMicrotask",
    (task) =>
      void Promise.resolve()
        .then(task)
        .catch((error) => caught.push(error)),
  );
  onTestFinished(() => void vi.unstubAllGlobals());
  return caught;
}
