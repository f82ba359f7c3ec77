import { checkDuration, checkFunction, checkOptions, wrongType } from "../internal/checks.js";
import { readClock } from "../internal/clock.js";
import { Deadlines } from "../internal/deadlines.js";
import { misuseError, PoolError } from "../internal/errors.js";
import { printAs } from "../internal/inspect.js";
import { readTerms, unlessAborted, type WaitOptions } from "../internal/wait-options.js";
import { WaitQueue } from "../internal/wait-queue.js";
import type { Waiter } from "../internal/waiter.js";
import { Interrupt, letSignalsIn } from "./interrupt.js";

/**
 * A process signal that can interrupt a {@link Runner}.
 *
 * @group Runner
 */
export type RunnerSignal =
  "SIGINT" | "SIGTERM" | "SIGHUP" | "SIGQUIT" | "SIGUSR1" | "SIGUSR2" | "SIGALRM" | "SIGBREAK";

const SIGNALS: readonly RunnerSignal[] = [
  "SIGINT",
  "SIGTERM",
  "SIGHUP",
  "SIGQUIT",
  "SIGUSR1",
  "SIGUSR2",
  "SIGALRM",
  "SIGBREAK",
];

/**
 * One step of a {@link Runner}, given its position from 0. The signal aborts at the deadline or when the
 * caller aborts, but not on an interrupt, which lets the task finish.
 *
 * @group Runner
 */
export type RunnerTask = (index: number, signal: AbortSignal) => unknown;

/**
 * The settings of a {@link Runner}.
 *
 * @group Runner
 */
export interface RunnerOptions {
  /** Milliseconds for all the tasks together, counted from `start`; 0 for no limit. */
  timeout: number;
  /**
   * The process signals that interrupt it. Ignored where there is no `process`.
   *
   * @defaultValue `["SIGINT"]`
   */
  signals?: readonly RunnerSignal[] | undefined;
}

/**
 * Runs tasks in order under one deadline, and stops between tasks on Ctrl-C: the shape of a cron job. A
 * second Ctrl-C gets the default behaviour, which ends the process. Go: a `select` over a result channel,
 * `time.After` and `signal.Notify`.
 *
 * @example
 * ```ts
 * import { Runner } from "pools-ts/patterns";
 *
 * const runner = new Runner({ timeout: 60_000 });
 * runner.add(
 *   async () => console.log("export"),
 *   async () => console.log("upload"),
 * );
 * await runner.start();
 * ```
 *
 * @group Runner
 */
export class Runner {
  readonly #tasks: RunnerTask[] = [];
  readonly #timeout: number;
  readonly #signals: readonly RunnerSignal[];
  #started = false;

  static {
    printAs(this, "Runner", (runner) => ({ tasks: runner.#tasks.length, running: runner.#started }));
  }

  /** Makes a runner with no tasks. */
  constructor(options: RunnerOptions) {
    checkOptions("options", options, ["timeout", "signals"]);
    this.#timeout = checkDuration("timeout", options.timeout);
    this.#signals = checkSignals(options.signals === undefined ? ["SIGINT"] : options.signals);
  }

  /** Appends tasks, also to a run in progress. */
  add(...tasks: RunnerTask[]): void {
    for (const task of tasks) checkFunction("task", task);
    for (const task of tasks) this.#tasks.push(task);
  }

  /**
   * Runs the tasks from the first. However it ends, no later task starts and its signal handlers are removed.
   *
   * @param options - A `timeout` here replaces the constructor's.
   * @throws Rejects with `RUNNER_TIMEOUT` at the deadline; `RUNNER_INTERRUPT` once the current task has
   * finished; what a task throws; the signal's reason; or `POOL_MISUSE` if a run is in progress.
   */
  async start(options?: WaitOptions): Promise<void> {
    const terms = unlessAborted(readTerms(options, this.#timeout));
    if (this.#started) throw misuseError("Runner.start: a run is already in progress");
    this.#started = true;
    const controller = new AbortController();
    const run = new WaitQueue<void>(new Deadlines(), {
      timeoutError: () => new PoolError("RUNNER_TIMEOUT", `Runner timed out after ${terms.timeout} ms`),
      gaveUp: (reason) => controller.abort(reason),
    }).join(terms);
    const interrupt = new Interrupt(this.#signals);
    try {
      this.#runTasks(run, controller.signal, interrupt).catch((error: unknown) => {
        if (run.leave()) run.reject(error);
      });
      await run.promise;
    } finally {
      interrupt.stop();
      this.#started = false;
    }
  }

  async #runTasks(run: Waiter<void>, signal: AbortSignal, interrupt: Interrupt): Promise<void> {
    const deadline = run.since + (run.terms.timeout || Infinity);
    for (const [index, task] of this.#tasks.entries()) {
      await task(index, signal);
      // A task that blocks the thread keeps both the timer and the signal handlers from running.
      if (readClock() >= deadline) run.expire();
      if (this.#signals.length > 0) await letSignalsIn();
      if (!run.isWaiting) return;
      if (interrupt.by !== undefined)
        throw new PoolError("RUNNER_INTERRUPT", `Runner interrupted by ${interrupt.by}`);
    }
    if (run.leave()) run.resolve();
  }
}

function checkSignals(signals: unknown): RunnerSignal[] {
  if (!Array.isArray(signals)) throw wrongType("signals", "an array", signals);
  return (signals as RunnerSignal[]).map((signal) => {
    if (SIGNALS.includes(signal)) return signal;
    throw wrongType("each of signals", `one of ${SIGNALS.join(", ")}`, signal);
  });
}
