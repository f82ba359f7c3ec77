/// <reference lib="esnext.disposable" preserve="true" />
import { EventEmitter } from "eventemitter3";
import { isThenable } from "../internal/attempt.js";
import { checkCount, checkDuration, checkFunction } from "../internal/checks.js";
import { Deadlines } from "../internal/deadlines.js";
import { closedError, timeoutError } from "../internal/errors.js";
import type { Closable, CloseOption, Factory } from "../internal/resource.js";
import { NO_TERMS, readTerms, unlessAborted, type WaitOptions } from "../internal/wait-options.js";
import { WaitQueue } from "../internal/wait-queue.js";
import { Announcer, type ResourcePoolEvents } from "./events.js";
import { type Lease, Loan } from "./lease.js";
import { Lender } from "./lender.js";
import { Lifecycle } from "./lifecycle.js";
import type { GetOptions, ResourcePoolOptions } from "./options.js";
import { readRequest, readSettings, type Request, type Settings } from "./settings.js";
import { readStats, type ResourcePoolStats, toJSON } from "./stats.js";

const TRY: Request = { ...NO_TERMS, neverQueues: true };

/**
 * Lends connections, or any other objects that are costly to create, up to a capacity. Go: `ResourcePool`.
 *
 * The pool is a FIFO of slots, each empty or holding a resource. A slot stays taken while its resource is
 * lent, or being created, checked, reset or closed, so the server behind the pool never sees more than
 * `capacity` connections. The pool is also an `eventemitter3` emitter of {@link ResourcePoolEvents}.
 *
 * @example
 * ```ts
 * import { ResourcePool } from "pools-ts";
 *
 * const connect = async () => ({ query: async (sql: string) => `ran ${sql}`, close() {} });
 *
 * await using pool = new ResourcePool(connect, { capacity: 5, idleTimeout: 30_000 });
 * console.log(await pool.use((connection) => connection.query("select 1"), { timeout: 1000 }));
 * ```
 *
 * @typeParam T - The resource: any object but a promise.
 * @group ResourcePool
 */
export class ResourcePool<T extends object>
  extends EventEmitter<ResourcePoolEvents<T>, unknown>
  implements AsyncDisposable
{
  readonly #settings: Settings<T>;
  readonly #events: Announcer<T>;
  readonly #life: Lifecycle<T>;
  readonly #lender: Lender<T>;
  readonly #closers: WaitQueue<void>;
  /** Shared by every `get` without options, which then allocates none. */
  readonly #plainRequest: Request;
  readonly #newLoan = (resource: T): Loan<T> => new Loan(resource, this.#lender);

  /**
   * Makes a pool whose resources are closed by the `close` option. Go: `NewResourcePool`.
   *
   * @throws `TypeError` or `RangeError` for a bad or unknown option.
   */
  constructor(factory: Factory<T>, options: ResourcePoolOptions<T> & CloseOption<T>);
  /**
   * Makes a pool of {@link Closable} resources. Go: `NewResourcePool`.
   *
   * @throws `TypeError` or `RangeError` for a bad or unknown option.
   */
  constructor(factory: Factory<T> & Factory<Closable>, options: ResourcePoolOptions<T>);
  constructor(factory: Factory<T>, options: ResourcePoolOptions<T>) {
    super();
    checkFunction("factory", factory);
    const deadlines = new Deadlines();
    this.#settings = readSettings(options);
    this.#plainRequest = readTerms(undefined, this.#settings.getTimeout);
    this.#events = new Announcer(this);
    this.#life = new Lifecycle(factory, this.#settings, this.#events, deadlines);
    this.#lender = new Lender(this.#settings, this.#life, this.#events, deadlines);
    this.#closers = new WaitQueue(deadlines, {
      timeoutError: (waited) => timeoutError("ResourcePool.close", waited, this.#lender.describe()),
      gaveUp: () => this.#lender.abandon(),
    });
  }

  /**
   * Borrows a resource, creating it if the next slot is empty, and queueing if no slot is free. Give it
   * back with {@link put} or {@link discard}. Go: `Get`.
   *
   * @throws Rejects with `POOL_CLOSED`, `POOL_TIMEOUT`, `POOL_CREATE_TIMEOUT`, `POOL_QUEUE_FULL`, the
   * factory's error or the signal's reason.
   */
  get(options?: GetOptions): Promise<T> {
    let request = this.#plainRequest;
    if (options !== undefined) {
      try {
        request = readRequest(options, request.timeout);
      } catch (error) {
        return Promise.reject(error);
      }
    }
    return this.#lender.get(request);
  }

  /**
   * Like {@link get}, but resolves to `null` where that would queue. It may still run the factory or
   * `validate`, bounded by their own timeouts and not by `getTimeout`. Go: `TryGet`.
   *
   * @throws Rejects with `POOL_CLOSED`, `POOL_CREATE_TIMEOUT` or the factory's error.
   */
  tryGet(): Promise<T | null> {
    return this.#lender.get(TRY);
  }

  /**
   * Ends a loan. The resource goes to the longest waiter, else to the back of the pool. Go: `Put`.
   *
   * @param resource - What was lent; or a replacement for it, if you closed it and reconnected; or
   * `null`, if you closed it and only its slot is coming back.
   * @throws `POOL_MISUSE` if nothing is lent, or the resource is idle or was closed by the pool.
   */
  put(resource: T | null): void {
    this.#lender.putBack(this.#lender.ledger.takeBack(resource));
  }

  /**
   * Ends a loan by having the pool close the resource and then free its slot. Inside {@link use} or under a
   * lease, nothing is put back afterwards. Go: `resource.Close()`, then `Put(nil)`.
   *
   * @throws `POOL_MISUSE` unless this very resource is on loan.
   */
  discard(resource: T): void {
    this.#lender.discard(this.#lender.ledger.takeBackExactly(resource));
  }

  /**
   * Borrows a resource for `work`, and puts it back however `work` ends. Go: `Get`, then `defer Put`.
   *
   * @throws Rejects as {@link get} does, or with what `work` throws.
   */
  async use<R>(work: (resource: T) => R | PromiseLike<R>, options?: GetOptions): Promise<R> {
    checkFunction("work", work);
    const resource = await this.get(options);
    const entry = this.#lender.ledger.scope(resource);
    const loan = entry?.loan;
    try {
      const result = work(resource);
      return isThenable(result) ? await result : result;
    } finally {
      this.#lender.release(entry, loan);
    }
  }

  /**
   * Borrows a resource under a {@link Lease}, for `using` and `await using`. Go: `Get`, then `defer Put`.
   *
   * @throws Rejects as {@link get} does.
   */
  lease(options?: GetOptions): Promise<Lease<T>> {
    return this.get(options).then(this.#newLoan);
  }

  /**
   * Changes {@link ResourcePool.capacity | capacity} at once. A shrink resolves when its slots have come back and their resources
   * are closed; it takes returned slots before waiters do, and stays in force if the wait is given up.
   * `setCapacity(0)` is {@link close}. Go: `SetCapacity`.
   *
   * @param capacity - From 0 to {@link maxCap}.
   * @throws Rejects with `POOL_CLOSED`, `POOL_TIMEOUT`, the signal's reason, or a `RangeError`.
   */
  async setCapacity(capacity: number, options?: WaitOptions): Promise<void> {
    if (checkCount("capacity", capacity, 0, this.maxCap) === 0) return this.close(options);
    const terms = readTerms(options);
    if (this.isClosed) throw closedError("ResourcePool");
    const previous = this.capacity;
    const announce = (): void => this.#events.emit("resize", capacity, previous);
    const shrunk = capacity === previous ? undefined : this.#lender.slots.resize(capacity, terms, announce);
    if (shrunk === undefined) unlessAborted(terms);
    else await shrunk;
  }

  /**
   * Changes {@link ResourcePool.idleTimeout | idleTimeout}, also for resources that are already idle. Go: `SetIdleTimeout`.
   *
   * @param idleTimeout - Milliseconds; 0 for no limit.
   */
  setIdleTimeout(idleTimeout: number): void {
    this.#lender.slots.housekeeper.setIdleTimeout(checkDuration("idleTimeout", idleTimeout));
  }

  /**
   * Refuses new callers, serves those already waiting, and resolves when every resource has come back and
   * been closed. A second call waits for the same drain. Go: `Close`.
   *
   * If the wait is given up the pool stays closed: its waiters are rejected with `POOL_CLOSED`, the
   * factories' signals abort, and lent resources are closed as they come back.
   *
   * @throws Rejects with `POOL_TIMEOUT` or the signal's reason.
   */
  async close(options?: WaitOptions): Promise<void> {
    const terms = readTerms(options);
    const { slots } = this.#lender;
    if (!slots.closed) slots.close(() => this.#drained());
    if (slots.capacity.slots === 0) unlessAborted(terms);
    else await this.#closers.join(terms).promise;
  }

  /** Calls {@link close}, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /**
   * Resolves once `minIdle` resources are idle, or every slot has a resource. Await it at start-up to
   * find out early that the server cannot be reached.
   *
   * @throws Rejects with the factory's next error, `POOL_CREATE_TIMEOUT`, `POOL_CLOSED`, `POOL_TIMEOUT` or
   * the signal's reason. The pool keeps refilling all the same.
   */
  async warm(options?: WaitOptions): Promise<void> {
    const terms = unlessAborted(readTerms(options));
    if (this.isClosed) throw closedError("ResourcePool");
    await this.#lender.slots.housekeeper.refiller?.warm(terms);
  }

  /**
   * Retires every resource, for a failover or new credentials: idle ones now, the rest when they come
   * back. A caller whose resource is being created still gets it, for that one loan.
   */
  refresh(): void {
    this.#life.generation++;
    this.#lender.slots.retireIdle("refresh");
  }

  /** The number of slots; 0 once {@link close} has been called. Go: `Capacity`. */
  get capacity(): number {
    return this.#lender.slots.capacity.target;
  }

  /** Free slots, whether empty or holding an idle resource. Go: `Available`. */
  get available(): number {
    return this.#lender.slots.free.size;
  }

  /** The most that {@link capacity} may be. Go: `MaxCap`. */
  get maxCap(): number {
    return this.#settings.maxCap;
  }

  /** How many times a queued caller has received a slot. Go: `WaitCount`. */
  get waitCount(): number {
    return this.#lender.waitCount;
  }

  /** The milliseconds that those callers spent in the queue, in total. Go: `WaitTime`. */
  get waitTime(): number {
    return this.#lender.waitTime;
  }

  /** Milliseconds a resource may sit idle; 0 for no limit. Go: `IdleTimeout`. */
  get idleTimeout(): number {
    return this.#settings.idleTimeout;
  }

  /** Whether {@link close} has been called, even if the pool is still draining. Go: `IsClosed`. */
  get isClosed(): boolean {
    return this.#lender.slots.closed;
  }

  /** Takes a snapshot of the pool, in O(1). Go: `Stats`. */
  stats(): ResourcePoolStats {
    return readStats(this.#settings, this.#life, this.#lender);
  }

  /** The original's six statistics in its exact format, with durations in nanoseconds. Go: `StatsJSON`. */
  statsJSON(): string {
    return toJSON(this.stats());
  }

  #drained(): void {
    this.#lender.leaks?.stop();
    this.#closers.resolveAll();
    this.#events.emit("close");
  }
}
