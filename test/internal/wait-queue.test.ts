import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { getEventListeners } from "node:events";
import { Deadlines } from "../../src/internal/deadlines.js";
import { WaitQueue } from "../../src/internal/wait-queue.js";
import { advance, settle, track, useFakeTimers } from "../support/async.js";
import { check, steps, weighted } from "../support/property.js";

useFakeTimers();

function newQueue(gaveUp) {
  const queue = new WaitQueue(new Deadlines(), { timeoutError: (waited) => waited, gaveUp });
  const join = (terms) => track(queue.join({ timeout: 0, priority: 0, ...terms }).promise);
  return { queue, join };
}

test("each waiter times out exactly when it is due, whatever the others' timeouts and priorities", () => {
  const timeout = fc.constantFrom(10, 10, 10, 10, 3, 20, 0, Infinity);
  const move = fc.tuple(weighted({ join: 5, shift: 2, tick: 3 }), timeout, fc.constantFrom(0, 0, 0, 1, -1));
  return check(
    fc.asyncProperty(steps(move), async (moves) => {
      const { queue } = newQueue();
      const dues = new Map();
      for (const [kind, timeout, priority] of moves) {
        if (kind === "join") {
          const waiter = queue.join({ timeout, priority });
          waiter.promise.catch(() => {});
          dues.set(waiter, performance.now() + (timeout || Infinity));
        } else if (kind === "shift") dues.delete(queue.shift());
        else vi.advanceTimersByTime(2 + priority);
        const pending = [...dues.values()].filter((due) => due > performance.now());
        expect([...dues].filter(([waiter, due]) => waiter.isWaiting !== due > performance.now())).toEqual([]);
        expect(vi.getTimerCount()).toBe(pending.some(Number.isFinite) ? 1 : 0);
      }
      queue.resolveAll();
    }),
  );
});

test("a waiter who joins while another is timing out leaves no timer behind", async () => {
  const { queue, join } = newQueue(() => join({ timeout: 50 }));
  join({ timeout: 10 });
  await advance(10);
  queue.resolveAll();
  expect(vi.getTimerCount()).toBe(0);
});

test("a timeout past what setTimeout can hold works as written", async () => {
  const call = newQueue().join({ timeout: 2 ** 32 });
  vi.advanceTimersToNextTimer();
  expect(performance.now()).toBe(2 ** 31 - 1);
  await advance(2 ** 31);
  expect(call.state).toBe("pending");
  await advance(1);
  expect(call.error).toBe(2 ** 32);
});

test("thousands of waiters in several queues share one abort listener, which goes with the last", async () => {
  const controller = new AbortController();
  const { signal } = controller;
  const [served, aborted] = [newQueue(), newQueue()];
  const calls = Array.from({ length: 5000 }, (_, index) => (index % 2 ? served : aborted).join({ signal }));
  served.queue.resolveAll();
  expect(getEventListeners(signal, "abort")).toHaveLength(1);
  controller.abort("gone");
  await settle();
  expect(calls.filter(({ error }) => error === "gone")).toHaveLength(2500);
  expect(getEventListeners(signal, "abort")).toEqual([]);
});

test("a signal can be used again after all its waiters have left", async () => {
  const controller = new AbortController();
  const { queue, join } = newQueue();
  join({ signal: controller.signal });
  queue.resolveAll();
  const call = join({ signal: controller.signal });
  controller.abort("gone");
  await settle();
  expect(call.error).toBe("gone");
});

test("the timer keeps the process alive only while somebody waits", () => {
  const arm = vi.spyOn(globalThis, "setTimeout");
  const deadlines = new Deadlines();
  const queue = new WaitQueue(deadlines, {});
  const isHeld = () => arm.mock.results.at(-1).value.hasRef();
  deadlines.add(1000, {});
  expect(isHeld()).toBe(false);
  queue.join({ timeout: 0, priority: 0 });
  expect(isHeld()).toBe(true);
  queue.join({ timeout: 5, priority: 0 });
  queue.shift();
  expect(isHeld()).toBe(true);
  queue.shift();
  expect(isHeld()).toBe(false);
  arm.mockRestore();
});
