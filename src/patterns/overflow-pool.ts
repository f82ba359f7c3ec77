/// <reference lib="esnext.disposable" preserve="true" />
import { after } from "../internal/attempt.js";
import { checkCount, checkFunction, checkOptionalFunction, checkOptions } from "../internal/checks.js";
import { Deadlines } from "../internal/deadlines.js";
import { type BaseEntry, newEntry } from "../internal/entries.js";
import { closedError, labelOf, timeoutError } from "../internal/errors.js";
import { printAs } from "../internal/inspect.js";
import { Lifecycle } from "../internal/lifecycle.js";
import { type Link, link, List } from "../internal/list.js";
import { Loans } from "../internal/loans.js";
import type { Closable, CloseOption, Factory } from "../internal/resource.js";
import { formatFields } from "../internal/stats-json.js";
import { type Scope, use } from "../internal/use.js";
import { readTerms, unlessAborted, type WaitOptions } from "../internal/wait-options.js";
import { WaitQueue } from "../internal/wait-queue.js";

/**
 * The settings of an {@link OverflowPool}.
 *
 * @group OverflowPool
 */
export interface OverflowPoolOptions<T> {
  /** How many resources to keep idle, from 0 to 2^20. It does not limit how many are lent. */
  size: number;
  /**
   * Closes one resource. Required unless the resource is `Closable`. A failure is ignored.
   *
   * @defaultValue the resource's own `close()`, `[Symbol.asyncDispose]()` or `[Symbol.dispose]()`
   */
  close?: ((resource: T) => unknown) | undefined;
}

/**
 * A snapshot of an {@link OverflowPool}.
 *
 * @group OverflowPool
 */
export interface OverflowPoolStats {
  /** The most resources that it keeps idle. */
  size: number;
  /** Idle resources. */
  available: number;
  /** Resources on loan, which may be more than `size`. */
  inUse: number;
  /** Factories running. */
  creating: number;
}

/**
 * A pool that never makes anyone queue: it reuses or creates, and keeps only `size` resources afterwards.
 * Nothing limits what the server sees in a burst. Go: a buffered channel read and written with
 * `select` and `default`.
 *
 * @example
 * ```ts
 * import { OverflowPool } from "pools-ts/patterns";
 *
 * await using pool = new OverflowPool(
 *   async () => ({ query: async () => 1, close() {} }),
 *   { size: 2 },
 * );
 * await Promise.all(
 *   Array.from({ length: 25 }, () =>
 *     pool.use((connection) => connection.query()),
 *   ),
 * );
 * console.log(pool.available); // 2 of the 25 are kept
 * ```
 *
 * @typeParam T - The resource: any object but a promise.
 * @group OverflowPool
 */
export class OverflowPool<T extends object> implements AsyncDisposable {
  readonly #factory: Factory<T>;
  readonly #size: number;
  readonly #loans: Loans<T>;
  readonly #life: Lifecycle<T>;
  readonly #idle = new List<Link<BaseEntry<T>>>();
  /** Callers whose resource is being created. */
  readonly #creators: WaitQueue<T>;
  readonly #closers: WaitQueue<void>;
  #closed = false;

  static {
    printAs(this, "OverflowPool", (pool) => pool.stats());
  }

  /** Makes a pool whose resources are closed by the `close` option. */
  constructor(factory: Factory<T>, options: OverflowPoolOptions<T> & CloseOption<T>);
  /** Makes a pool of `Closable` resources. */
  constructor(factory: Factory<T> & Factory<Closable>, options: OverflowPoolOptions<T>);
  constructor(factory: Factory<T>, options: OverflowPoolOptions<T>) {
    this.#factory = checkFunction("factory", factory);
    checkOptions("options", options, ["size", "close"]);
    this.#size = checkCount("size", options.size, 0);
    const label = labelOf("OverflowPool");
    const close = checkOptionalFunction("close", options.close);
    const deadlines = new Deadlines();
    this.#loans = new Loans(label, close, newEntry);
    const life = (this.#life = new Lifecycle({ label, close }, this.#loans, deadlines));
    this.#creators = new WaitQueue(deadlines, {
      timeoutError: (waited) => {
        const state = `${this.#loans.inUse} in use, ${life.creating} creating, 0 waiting`;
        return timeoutError("OverflowPool.get", waited, state, { failure: life.failure });
      },
    });
    this.#closers = new WaitQueue(deadlines, {
      timeoutError: (waited) => timeoutError("OverflowPool.close", waited, `${life.closing} closing`),
    });
  }

  /** How many resources are idle. */
  get available(): number {
    return this.#idle.size;
  }

  /** Whether {@link close} has been called. */
  get isClosed(): boolean {
    return this.#closed;
  }

  /** Takes a snapshot of the pool. */
  stats(): OverflowPoolStats {
    const { available } = this;
    return { size: this.#size, available, inUse: this.#loans.inUse, creating: this.#life.creating };
  }

  /** `{"Size": 2, "Available": 1, "InUse": 5, "Creating": 0}`, for the health endpoints. */
  statsJSON(): string {
    return formatFields(this.stats());
  }

  /**
   * Borrows the longest idle resource, or creates one. A caller who gives up leaves the result to the pool.
   *
   * @throws Rejects with `POOL_CLOSED`, `POOL_TIMEOUT`, the factory's error or the signal's reason.
   */
  async get(options?: WaitOptions): Promise<T> {
    const terms = unlessAborted(readTerms(options));
    if (this.#closed) throw closedError("OverflowPool");
    const idle = this.#idle.shift();
    if (idle !== null) return this.#lend(idle.value);
    const caller = this.#creators.join(terms);
    void after(this.#life.create(this.#factory), (outcome) => {
      if (!caller.leave()) {
        if (outcome.ok) this.#keep(outcome.value);
      } else if (outcome.ok) {
        caller.resolve(this.#lend(outcome.value));
      } else {
        caller.reject(outcome.error);
      }
    });
    return await caller.promise;
  }

  /**
   * Ends a loan. The resource is kept if fewer than `size` are idle and the pool is open, else closed.
   *
   * @param resource - What was lent, or a replacement for it, or `null` if you closed it.
   * @throws `POOL_MISUSE` if nothing is lent, or the resource is idle or was closed by the pool.
   */
  put(resource: T | null): void {
    this.#keep(this.#loans.takeBack(resource));
  }

  /**
   * Ends a loan by closing the resource. Inside {@link use}, nothing is put back afterwards.
   *
   * @throws `POOL_MISUSE` unless this very resource is on loan.
   */
  discard(resource: T): void {
    this.#retire([this.#loans.takeBackExactly(resource)]);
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

  /**
   * Closes the idle resources, and resolves when that is done. It does not wait for loans or factories:
   * callers still creating get `POOL_CLOSED`, and whatever arrives or comes back later is closed.
   *
   * @throws Rejects with `POOL_TIMEOUT` or the signal's reason.
   */
  async close(options?: WaitOptions): Promise<void> {
    const terms = readTerms(options);
    const error = closedError("OverflowPool");
    this.#closed = true;
    this.#creators.rejectAll(error);
    this.#retire(
      Array.from({ length: this.#idle.size }, () => (this.#idle.shift() as Link<BaseEntry<T>>).value),
    );
    this.#life.abortUnwanted(error);
    if (this.#life.closing === 0) unlessAborted(terms);
    else await this.#closers.join(terms).promise;
  }

  /** Calls {@link close}, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #keep(entry: BaseEntry<T> | null): void {
    if (entry === null) return;
    if (this.#closed || this.#idle.size >= this.#size) this.#retire([entry]);
    else this.#idle.push(link(entry));
  }

  #lend(entry: BaseEntry<T>): T {
    this.#loans.lend(entry);
    return entry.resource;
  }

  #enter(resource: T): Scope {
    const entry = this.#loans.scope(this.#loans.find(resource) as BaseEntry<T>);
    const loan = entry?.loan;
    return { release: () => this.#keep(this.#loans.endScope(entry, loan)) };
  }

  #retire(entries: readonly BaseEntry<T>[]): void {
    this.#life.closeAll(entries, undefined, () => {
      if (this.#life.closing === 0) this.#closers.resolveAll();
    });
  }
}
