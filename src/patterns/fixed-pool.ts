/// <reference lib="esnext.disposable" preserve="true" />
import { isThenable } from "../internal/attempt.js";
import { MAX_CAPACITY, wrongType } from "../internal/checks.js";
import { Deadlines } from "../internal/deadlines.js";
import { closedError, misuseError, timeoutError } from "../internal/errors.js";
import { printAs } from "../internal/inspect.js";
import { type Link, link, List } from "../internal/list.js";
import { formatFields } from "../internal/stats-json.js";
import { type Scope, use } from "../internal/use.js";
import { readTerms, unlessAborted, type WaitOptions } from "../internal/wait-options.js";
import { WaitQueue } from "../internal/wait-queue.js";

const FREE = 0;

/**
 * A snapshot of a {@link FixedPool}.
 *
 * @group FixedPool
 */
export interface FixedPoolStats {
  /** Resources, lent or not. */
  size: number;
  /** Resources that are not lent. */
  available: number;
  /** Resources on loan. */
  inUse: number;
  /** Callers in the queue. */
  waiting: number;
}

/**
 * Lends a given set of things, such as devices, ports or API keys, each to one user at a time. It creates
 * and closes nothing. Go: a buffered channel filled with the things.
 *
 * Its errors never quote a resource, which may be a secret.
 *
 * @example
 * ```ts
 * import { FixedPool } from "pools-ts/patterns";
 *
 * const printers = new FixedPool(["lp0", "lp1"]);
 * const jobs = ["a.pdf", "b.pdf", "c.pdf"];
 * await Promise.all(
 *   jobs.map((job) =>
 *     printers.use(async (printer) => console.log(job, "on", printer)),
 *   ),
 * );
 * ```
 *
 * @typeParam T - Any value but `null`, `undefined` and promises. Values are told apart as `Map` keys are.
 * @group FixedPool
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- any value but null and undefined
export class FixedPool<T extends {}> implements AsyncDisposable {
  /** Every resource, with the number of its open loan or `FREE`. */
  readonly #loans = new Map<T, number>();
  readonly #free = new List<Link<T>>();
  readonly #waiters: WaitQueue<T> = new WaitQueue(new Deadlines(), {
    timeoutError: (waited, unmoved) =>
      timeoutError("FixedPool.get", waited, `${this.size} in use, ${this.#waiters.size} waiting`, {
        stuck: unmoved && this.size > 0,
      }),
  });
  #loanCount = 0;
  #closed = false;

  static {
    printAs(this, "FixedPool", (pool) => pool.stats());
  }

  /**
   * Makes a pool that lends `resources`, in order.
   *
   * @throws `POOL_MISUSE` for a duplicate; `TypeError` for a value it cannot lend; `RangeError` past 2^20.
   */
  constructor(resources: Iterable<T>) {
    // A string is iterable too, but one from `process.env` is not meant as a set of characters.
    if (Object(resources) !== resources || !(Symbol.iterator in resources)) {
      throw wrongType("resources", "an array or another iterable object", resources);
    }
    for (const resource of resources) this.add(resource);
  }

  /** How many resources the pool has, lent or not. */
  get size(): number {
    return this.#loans.size;
  }

  /** How many are not lent. */
  get available(): number {
    return this.#free.size;
  }

  /** Whether {@link close} has been called. */
  get isClosed(): boolean {
    return this.#closed;
  }

  /** Takes a snapshot of the pool. */
  stats(): FixedPoolStats {
    const { size, available } = this;
    return { size, available, inUse: size - available, waiting: this.#waiters.size };
  }

  /** `{"Size": 2, "Available": 1, "InUse": 1, "Waiting": 0}`, for the health endpoints. */
  statsJSON(): string {
    return formatFields(this.stats());
  }

  /**
   * Adds one more resource, which goes to the longest waiter if there is one.
   *
   * @throws As the constructor does, or `POOL_CLOSED`.
   */
  add(resource: T): void {
    checkLendable(resource);
    if (this.#closed) throw closedError("FixedPool");
    if (this.#loans.has(resource)) throw misuseError("FixedPool already has this resource");
    if (this.size === MAX_CAPACITY)
      throw new RangeError(`FixedPool is limited to ${MAX_CAPACITY} (2^20) resources`);
    this.#offer(resource);
  }

  /**
   * Borrows the resource that has been free longest, or returns `null` at once.
   *
   * @throws `POOL_CLOSED`.
   */
  tryGet(): T | null {
    if (this.#closed) throw closedError("FixedPool");
    const first = this.#free.shift();
    return first === null ? null : this.#lend(first.value);
  }

  /**
   * Borrows a resource, queueing in order of arrival if none is free.
   *
   * @throws Rejects with `POOL_CLOSED`, `POOL_TIMEOUT` or the signal's reason.
   */
  async get(options?: WaitOptions): Promise<T> {
    const terms = unlessAborted(readTerms(options));
    return this.tryGet() ?? (await this.#waiters.join(terms).promise);
  }

  /**
   * Ends a loan, also after {@link close}.
   *
   * @throws `POOL_MISUSE` if the resource is not the pool's, or is not lent.
   */
  put(resource: T): void {
    checkLendable(resource);
    const loan = this.#loans.get(resource);
    if (loan === undefined) throw misuseError("FixedPool.put: this resource does not belong to the pool");
    if (loan === FREE) throw misuseError("FixedPool.put: this resource is already back in the pool");
    this.#offer(resource);
  }

  /**
   * Borrows a resource for `work`, and puts it back however `work` ends.
   *
   * @throws Rejects as {@link get} does, or with what `work` throws.
   */
  use<R>(work: (resource: T) => R | PromiseLike<R>, options?: WaitOptions): Promise<R> {
    return use(
      () => this.get(options),
      (resource) => this.#enter(resource),
      work,
    );
  }

  /** Rejects the waiters, and every later `get`, with `POOL_CLOSED`. It does not wait for loans. */
  close(): Promise<void> {
    this.#closed = true;
    this.#waiters.rejectAll(closedError("FixedPool"));
    return Promise.resolve();
  }

  /** Calls {@link close}, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #enter(resource: T): Scope {
    const loan = this.#loans.get(resource);
    return {
      release: () => {
        // `work` may have put it back itself, and it may be somebody else's by now.
        if (loan !== FREE && this.#loans.get(resource) === loan) this.#offer(resource);
      },
    };
  }

  #lend(resource: T): T {
    this.#loans.set(resource, ++this.#loanCount);
    return resource;
  }

  #offer(resource: T): void {
    const waiter = this.#waiters.shift();
    if (waiter !== null) {
      waiter.resolve(this.#lend(resource));
    } else {
      this.#loans.set(resource, FREE);
      this.#free.push(link(resource));
    }
  }
}

function checkLendable(value: unknown): void {
  if (value === null || value === undefined || isThenable(value)) {
    throw wrongType("resource", "a value other than null, undefined or a promise", value);
  }
}
