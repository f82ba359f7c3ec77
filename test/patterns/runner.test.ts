import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { Runner } from "../../src/patterns/index.js";
import { advance, freeze, hang, throwing, track, useFakeTimers } from "../support/async.js";
import { check } from "../support/property.js";

useFakeTimers();

const sleep = (ms) => () => new Promise((resolve) => setTimeout(resolve, ms));

/** Calls the handlers of a process signal that were not there when the test file began. */
const before = new Map(["SIGINT", "SIGUSR2", "SIGALRM"].map((signal) => [signal, process.listeners(signal)]));
const handlers = (signal) =>
  process.listeners(signal).filter((handler) => !before.get(signal).includes(handler));
const raise = (signal) => handlers(signal).forEach((handler) => handler());

test("for any tasks, deadline and interrupt, it ends as a walk through the list would", () => {
  // Tasks end at multiples of 10, so that neither the deadline nor the interrupt ties with one.
  const task = fc.record({
    takes: fc.constantFrom(10, 20, 30),
    fails: fc.constantFrom(false, false, false, true),
  });
  return check(
    fc.asyncProperty(fc.array(task, { maxLength: 6 }), fc.nat(15), fc.nat(15), async (tasks, a, b) => {
      const [timeout, interruptAt] = [a * 10 + 3, b * 10 + 6];
      const expected = { started: [], code: undefined };
      let elapsed = 0;
      for (const [index, { takes, fails }] of tasks.entries()) {
        expected.started.push(index);
        elapsed += takes;
        if (elapsed > timeout) expected.code = "RUNNER_TIMEOUT";
        else if (fails) expected.code = "failed";
        else if (elapsed > interruptAt) expected.code = "RUNNER_INTERRUPT";
        if (expected.code) break;
      }

      const runner = new Runner({ timeout });
      const started = [];
      for (const { takes, fails } of tasks) {
        runner.add((index) =>
          sleep(takes)(started.push(index)).then(() => fails && Promise.reject({ code: "failed" })),
        );
      }
      const run = track(runner.start());
      setTimeout(() => raise("SIGINT"), interruptAt);
      await advance(300);
      expect({ started, code: run.error?.code }).toEqual(expected);
      expect([run.state === "pending", handlers("SIGINT")]).toEqual([false, []]);
    }),
    150,
  );
});

test("it completes, leaves no timer, and can run again, but not twice at once", async () => {
  const runner = new Runner({ timeout: 100 });
  const task = vi.fn();
  runner.add(task, task);
  const first = runner.start();
  await expect(runner.start()).rejects.toMatchObject({
    code: "POOL_MISUSE",
    message: "Runner.start: a run is already in progress",
  });
  await first;
  await runner.start();
  expect([task.mock.calls.map(([index]) => index), vi.getTimerCount()]).toEqual([[0, 1, 0, 1], 0]);
});

test("at the deadline it rejects at once and aborts the task's signal", async () => {
  const runner = new Runner({ timeout: 0 });
  const task = vi.fn(hang);
  runner.add(task);
  const run = track(runner.start({ timeout: 50 }));
  await advance(50);
  expect(run.error.message).toBe("Runner timed out after 50 ms");
  expect(task.mock.calls[0][1].reason).toBe(run.error);
});

test("a task that blocks until the deadline is the last", async () => {
  const runner = new Runner({ timeout: 50 });
  const later = vi.fn();
  runner.add(() => freeze(50), later);
  await expect(runner.start()).rejects.toMatchObject({ code: "RUNNER_TIMEOUT" });
  expect(later).not.toHaveBeenCalled();
});

test("the first of its signals interrupts it, and the next gets the default behaviour", async () => {
  const runner = new Runner({ timeout: 0, signals: ["SIGUSR2", "SIGALRM"] });
  runner.add(sleep(10));
  const run = track(runner.start());
  raise("SIGALRM");
  expect(["SIGINT", "SIGUSR2", "SIGALRM"].flatMap(handlers)).toEqual([]);
  await advance(10);
  expect(run.error.message).toBe("Runner interrupted by SIGALRM");
});

test("between tasks it lets the event loop turn, so that a signal can arrive", async () => {
  vi.useRealTimers();
  const runner = new Runner({ timeout: 0, signals: ["SIGUSR2"] });
  runner.add(() => void setImmediate(() => raise("SIGUSR2")), throwing("started"));
  await expect(runner.start()).rejects.toMatchObject({ code: "RUNNER_INTERRUPT" });
});

test("bad arguments are refused", () => {
  expect(() => new Runner({})).toThrow("timeout must be");
  expect(() => new Runner({ timeout: 1, signal: "SIGINT" })).toThrow('unknown option "signal" in options');
  expect(() => new Runner({ timeout: 1, signals: "SIGINT" })).toThrow("signals must be an array");
  expect(() => new Runner({ timeout: 1, signals: ["SIGKILL"] })).toThrow(
    'each of signals must be one of SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGBREAK, got "SIGKILL"',
  );
  expect(() => new Runner({ timeout: 1 }).add(hang, 1)).toThrow("task must be a function");
});
