import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { WorkPool } from "../../src/patterns/index.js";
import { advance, deferred, hang, settle, throwing, track, useFakeTimers } from "../support/async.js";
import { check, steps } from "../support/property.js";

useFakeTimers();

test("in any interleaving, accepted tasks start in order, within the limit, and all finish before shutdown", () =>
  check(
    fc.asyncProperty(
      fc.scheduler(),
      fc.integer({ min: 1, max: 4 }),
      steps(fc.boolean(), 15),
      async (scheduler, workers, tasks) => {
        const pool = new WorkPool(workers);
        const turn = () => scheduler.schedule(Promise.resolve());
        const [accepted, started, finished] = [[], [], []];
        let [closed, mostRunning] = [false, 0];
        const submit = async (fails, name) => {
          await turn();
          const expected = closed ? "POOL_CLOSED" : fails ? "failed" : name;
          if (!closed) accepted.push(name);
          const task = async () => {
            mostRunning = Math.max(mostRunning, started.push(name) - finished.length);
            await turn();
            finished.push(name);
            return fails ? Promise.reject({ code: "failed" }) : name;
          };
          expect(await pool.run(task).catch(({ code }) => code)).toBe(expected);
        };
        const shutDown = async () => {
          await turn().then(turn).then(turn);
          closed = true;
          await pool.shutdown();
          expect(finished).toHaveLength(accepted.length);
        };
        await scheduler.waitFor(Promise.all([...tasks.map(submit), shutDown()]));
        expect(started).toEqual(accepted);
        expect(mostRunning).toBeLessThanOrEqual(workers);
      },
    ),
  ));

test("500 tasks on 2 workers run two at a time, and shutdown loses none", async () => {
  const pool = new WorkPool(2);
  const task = () => new Promise((resolve) => setTimeout(() => resolve(performance.now()), 1));
  const ends = Array.from({ length: 500 }, () => pool.run(task));
  const shutdown = track(pool[Symbol.asyncDispose]());
  await advance(249);
  expect(shutdown.state).toBe("pending");
  await advance(1);
  expect(await Promise.all(ends)).toEqual(ends.map((_, index) => (index >> 1) + 1));
  expect(shutdown.state).toBe("resolved");
  await expect(pool.submit(task)).rejects.toThrow("WorkPool is closed");
});

test("submit resolves when a worker has taken the task, not before", async () => {
  const pool = new WorkPool(1);
  const first = deferred();
  await pool.submit(() => first.promise);
  const second = track(pool.submit(() => "done"));
  await settle();
  expect(second.state).toBe("pending");
  first.resolve();
  await settle();
  expect(await second.value.result).toBe("done");
});

test("a failing task harms no other, and ignoring its result is no unhandled rejection", async () => {
  const unhandled = vi.fn();
  process.on("unhandledRejection", unhandled);
  const pool = new WorkPool(1);
  const { result } = await pool.submit(throwing("failed"));
  expect(await pool.run(() => "next")).toBe("next");
  await advance(1);
  process.off("unhandledRejection", unhandled);
  expect(unhandled).not.toHaveBeenCalled();
  await expect(result).rejects.toBe("failed");
});

test("a task whose wait is given up never runs, and a shutdown can be given up", async () => {
  const pool = new WorkPool(1);
  const task = vi.fn();
  pool.run(hang);
  const calls = [track(pool.run(task, { timeout: 10 })), track(pool.shutdown({ timeout: 5 }))];
  await advance(10);
  expect(calls.map(({ error }) => error.message)).toEqual([
    "Waiting for a WorkPool worker timed out after 10 ms (1 running, 0 waiting)",
    "WorkPool.shutdown timed out after 5 ms (1 running, 1 waiting)",
  ]);
  expect(task).not.toHaveBeenCalled();
});

test("bad arguments and aborted signals are refused", async () => {
  expect(() => new WorkPool(0)).toThrow("workers must be an integer from 1");
  await expect(new WorkPool(1).run(hang())).rejects.toThrow("task must be a function, got a promise");
  await expect(new WorkPool(1).shutdown({ signal: AbortSignal.abort("gone") })).rejects.toBe("gone");
});
