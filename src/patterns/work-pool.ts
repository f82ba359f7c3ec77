/// <reference lib="esnext.disposable" preserve="true" />
import { checkCount, checkFunction } from "../internal/checks.js";
import { Deadlines } from "../internal/deadlines.js";
import { closedError, timeoutError } from "../internal/errors.js";
import { printAs } from "../internal/inspect.js";
import { formatFields } from "../internal/stats-json.js";
import { readTerms, unlessAborted, type WaitOptions } from "../internal/wait-options.js";
import { WaitQueue } from "../internal/wait-queue.js";
import type { WaitPolicy } from "../internal/waiter.js";

/**
 * A task that a worker of a {@link WorkPool} has taken.
 *
 * @group WorkPool
 */
export interface Submission<R> {
  /** Settles as the task does. Ignoring it causes no unhandled rejection, so a failure then goes unseen. */
  readonly result: Promise<R>;
}

/**
 * A snapshot of a {@link WorkPool}.
 *
 * @group WorkPool
 */
export interface WorkPoolStats {
  /** How many tasks may run at once. */
  workers: number;
  /** Tasks that a worker has taken. */
  running: number;
  /** Tasks in the queue. */
  waiting: number;
}

/**
 * Runs async tasks, at most `workers` at a time and in order of arrival. All run on the calling thread, so
 * it bounds waiting work such as requests; CPU-bound work needs `worker_threads`. Go: a fixed number of
 * goroutines reading tasks from an unbuffered channel.
 *
 * @example
 * ```ts
 * import { WorkPool } from "pools-ts/patterns";
 *
 * const pool = new WorkPool(2);
 * console.log(
 *   await Promise.all([1, 2, 3].map((n) => pool.run(async () => n * n))),
 * );
 * await pool.shutdown();
 * ```
 *
 * @group WorkPool
 */
export class WorkPool implements AsyncDisposable {
  readonly #workers: number;
  /** Equals `#workers` while any task is queued: a worker goes straight from one task to the next. */
  #busy = 0;
  #closed = false;
  readonly #queued: WaitQueue<void>;
  readonly #closers: WaitQueue<void>;

  static {
    printAs(this, "WorkPool", (pool) => pool.stats());
  }

  /**
   * Makes a pool with nothing running.
   *
   * @param workers - How many tasks may run at once, from 1 to 2^20.
   */
  constructor(workers: number) {
    this.#workers = checkCount("workers", workers, 1);
    const deadlines = new Deadlines();
    const policy = (call: string): WaitPolicy => ({
      timeoutError: (waited) =>
        timeoutError(call, waited, `${this.#busy} running, ${this.#queued.size} waiting`),
    });
    this.#queued = new WaitQueue(deadlines, policy("Waiting for a WorkPool worker"));
    this.#closers = new WaitQueue(deadlines, policy("WorkPool.shutdown"));
  }

  /**
   * Runs `task` when a worker is free, and settles as the task does.
   *
   * @param options - Bound the wait for a worker, not the task. A task given up never runs.
   * @throws Rejects with `POOL_CLOSED`, `POOL_TIMEOUT`, the signal's reason or what `task` throws.
   */
  async run<R>(task: () => R | PromiseLike<R>, options?: WaitOptions): Promise<R> {
    await this.#accept(task, options);
    return await this.#work(task);
  }

  /**
   * Like {@link run}, but resolves as soon as a worker has taken the task. A producer that awaits each
   * `submit` never gets ahead of the workers. Go: a send on the unbuffered channel.
   *
   * @throws Rejects with `POOL_CLOSED`, `POOL_TIMEOUT` or the signal's reason.
   */
  async submit<R>(task: () => R | PromiseLike<R>, options?: WaitOptions): Promise<Submission<R>> {
    await this.#accept(task, options);
    const result = this.#work(task);
    result.catch(() => undefined);
    return { result };
  }

  /**
   * Refuses new tasks, and resolves when all accepted ones have finished, queued ones included. They still
   * run if the wait is given up. A task must not await this: it would wait for itself.
   *
   * @throws Rejects with `POOL_TIMEOUT` or the signal's reason.
   */
  async shutdown(options?: WaitOptions): Promise<void> {
    const terms = readTerms(options);
    this.#closed = true;
    if (this.#busy === 0) unlessAborted(terms);
    else await this.#closers.join(terms).promise;
  }

  /** Calls {@link shutdown}, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.shutdown();
  }

  /** Whether {@link shutdown} has been called. */
  get isClosed(): boolean {
    return this.#closed;
  }

  /** Takes a snapshot of the pool. */
  stats(): WorkPoolStats {
    return { workers: this.#workers, running: this.#busy, waiting: this.#queued.size };
  }

  /** `{"Workers": 2, "Running": 2, "Waiting": 7}`, for the health endpoints. */
  statsJSON(): string {
    return formatFields(this.stats());
  }

  /** Takes a worker for the caller, now or when the promise resolves. */
  #accept(task: unknown, options: WaitOptions | undefined): Promise<void> | undefined {
    checkFunction("task", task);
    const terms = unlessAborted(readTerms(options));
    if (this.#closed) throw closedError("WorkPool");
    if (this.#busy === this.#workers) return this.#queued.join(terms).promise;
    this.#busy++;
    return undefined;
  }

  async #work<R>(task: () => R | PromiseLike<R>): Promise<R> {
    try {
      return await task();
    } finally {
      const next = this.#queued.shift();
      if (next !== null) next.resolve();
      else if (--this.#busy === 0) this.#closers.resolveAll();
    }
  }
}
