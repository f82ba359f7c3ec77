/// <reference lib="esnext.disposable" preserve="true" />
/* eslint-disable @typescript-eslint/unbound-method -- a method is passed on to mark where a stack starts */
import { EventEmitter } from "eventemitter3";
import {
  Announcer,
  Closer,
  Core,
  describeLoan,
  plainRequest,
  readForce,
  readRequest,
  readSettings,
  ReplacedGet,
  Shared,
  toJSON,
  toSummary,
} from "../core/index.js";
import type { ResourcePoolEvents, ResourcePoolOptions, ResourcePoolStats } from "../core/index.js";
import type {
  Borrowing,
  CloseOptions,
  EvictOptions,
  GetOptions,
  Lease,
  Lending,
  OpenLoan,
  Request,
} from "../core/index.js";
import { checkCount, checkDuration, checkFunction } from "../internal/checks.js";
import { readClock } from "../internal/clock.js";
import { closedError } from "../internal/errors.js";
import { printAs } from "../internal/inspect.js";
import type { Closable, CloseOption, Factory } from "../internal/resource.js";
import type { EntryPoint } from "../internal/trace.js";
import { use } from "../internal/use.js";
import { NO_TERMS, readTerms, unlessAborted, type WaitOptions } from "../internal/wait-options.js";

const TRY: Request = { ...NO_TERMS, neverQueues: true };

let ownGet: unknown;

/**
 * Lends connections, or any other objects that are costly to create, up to a capacity. Go: `ResourcePool`.
 * The constructor keeps Go's behaviour; new code starts with {@link createPool}, which returns one of these.
 *
 * The pool is a FIFO of slots, each empty or holding a resource. A slot stays taken while its resource is
 * lent, or being created, checked, reset or closed, so the server behind the pool never sees more than
 * `capacity` connections. The pool is also an `eventemitter3` emitter of {@link ResourcePoolEvents}.
 *
 * @example
 * ```ts
 * import { ResourcePool } from "pools-ts";
 *
 * const connect = async () => ({
 *   query: async (sql: string) => `ran ${sql}`,
 *   close() {},
 * });
 *
 * await using pool = new ResourcePool(connect, {
 *   capacity: 5,
 *   idleTimeout: 30_000,
 * });
 * console.log(
 *   await pool.use((connection) => connection.query("select 1"), {
 *     timeout: 1000,
 *   }),
 * );
 * ```
 *
 * @typeParam T - The resource: any object but a promise.
 * @group ResourcePool
 */
export class ResourcePool<T extends object>
  extends EventEmitter<ResourcePoolEvents<T>, unknown>
  implements AsyncDisposable
{
  readonly #core: Core<T>;
  readonly #lender: Lending<T>;
  readonly #closer: Closer<T>;
  /** Shared by every `get` without options, which then allocates none. */
  readonly #plainRequest: Request;
  readonly #scopedRequest: Request;
  readonly #newLoan = (resource: T, shownAs?: T): Lease<T> => this.#core.lease(resource, shownAs);
  #replacedGet: ReplacedGet<T> | undefined;

  static {
    ownGet = this.prototype.get;
    printAs(this, "ResourcePool", (pool) => toSummary(pool.name, pool.isClosed, pool.stats()));
  }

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
    const shared = new Shared(readSettings(options, "ResourcePool"));
    const { getTimeout } = shared.settings;
    const core = (this.#core = new Core(factory, shared, new Announcer(this)));
    this.#lender = core.lender;
    this.#plainRequest = plainRequest(getTimeout, false);
    this.#scopedRequest = plainRequest(getTimeout, true);
    this.#closer = new Closer(shared, {
      begin: () => core.close(() => this.#drained()),
      abandon() {
        core.callers.abandon();
        core.changed();
      },
      revoke: (entry) => core.revoke(entry),
      closeDoubtful: () => core.revoker.closeDoubtful(),
      describe: () => core.callers.describe(),
    });
  }

  /**
   * Borrows a resource: an idle one, a new one, or the next to come back. Give it back with
   * {@link put} or {@link discard}. Go: `Get`.
   *
   * @throws Rejects with `POOL_CLOSED`, `POOL_TIMEOUT`, `POOL_CREATE_TIMEOUT`, `POOL_QUEUE_FULL`,
   * `POOL_OVERLOADED`, the factory's error or the signal's reason.
   */
  get(options?: GetOptions): Promise<T> {
    if (options === undefined && this.#replacedGet === undefined)
      return this.#lender.get(this.#plainRequest, this.get);
    const lent = this.#get(this.#plainRequest, options, this.get);
    return this.#replacedGet?.note(lent) ?? lent;
  }

  /**
   * Like {@link get}, but resolves to `null` where that would queue. It takes no options, and ignores
   * any that it is given. It may still run the factory or `validate`, bounded by `createTimeout` and
   * `checkTimeout` and not by `getTimeout`. Go: `TryGet`.
   *
   * @throws Rejects with `POOL_CLOSED`, `POOL_CREATE_TIMEOUT` or the factory's error.
   */
  tryGet(): Promise<T | null> {
    return this.#lender.get(TRY, this.tryGet);
  }

  /**
   * Ends a loan. The resource goes to the longest waiter, else to the back of the pool. Go: `Put`.
   *
   * @param resource - What was lent; or a replacement for it, if you closed it and reconnected; or
   * `null`, if you closed it and only its slot is coming back.
   * @throws `POOL_MISUSE` if nothing is lent, or the resource is idle or was closed by the pool. After its loan
   * has been revoked, it does nothing.
   */
  put(resource: T | null): void {
    this.#lender.put(resource);
  }

  /**
   * Ends a loan by having the pool close the resource and then free its slot. Inside {@link use} or under a
   * lease, nothing is put back afterwards. Go: `resource.Close()`, then `Put(nil)`.
   *
   * @throws `POOL_MISUSE` unless this very resource is on loan.
   */
  discard(resource: T): void {
    this.#lender.discard(resource);
  }

  /**
   * Retires one resource: now if it is idle, else when it comes back. Call it from a connection's own
   * `error` or `end` listener, so that a dead one is never lent. With `force`, a lent one is closed now and its loan
   * revoked, also if it was retiring already.
   *
   * @returns `false` if the resource is not the pool's, or is already retiring.
   */
  evict(resource: T, options?: EvictOptions): boolean {
    return this.#core.evict(resource, readForce(options));
  }

  /**
   * Restarts the deadline of a loan, so that work which is making progress can outlive its `loanTimeout`.
   *
   * @param loanTimeout - Milliseconds from now, for this renewal alone; 0 for no deadline. By default, the
   * `loanTimeout` with which the loan began.
   * @returns `false` if the resource is not lent, as after its loan has been revoked.
   */
  renew(resource: T, loanTimeout?: number): boolean {
    if (loanTimeout !== undefined) checkDuration("loanTimeout", loanTimeout);
    return this.#core.revoker.renew(this.#core.state.loans.find(resource), loanTimeout);
  }

  /**
   * Borrows a resource for `work`, and puts it back however `work` ends. Go: `Get`, then `defer Put`.
   *
   * @throws Rejects as {@link get} does, with what `work` throws, or at once with the reason if the loan is revoked.
   */
  use<R>(work: (resource: T) => R | PromiseLike<R>, options?: GetOptions): Promise<R> {
    if (this.get === ownGet)
      return use(() => this.#get(this.#scopedRequest, options, this.use), this.#newLoan, work);
    const { borrow, enter } = this.#throughReplacedGet(options);
    return use(borrow, enter, work);
  }

  /**
   * Borrows a resource under a {@link Lease}, for `using` and `await using`. Go: `Get`, then `defer Put`.
   *
   * @throws Rejects as {@link get} does.
   */
  lease(options?: GetOptions): Promise<Lease<T>> {
    if (this.get === ownGet) return this.#get(this.#scopedRequest, options, this.lease).then(this.#newLoan);
    const { borrow, enter } = this.#throughReplacedGet(options);
    return borrow().then(enter);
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
    const { maxCap } = this;
    if (Number.isInteger(capacity) && capacity > maxCap) {
      const expected = `capacity must be an integer from 0 to ${maxCap}, got ${capacity}`;
      throw new RangeError(`${expected}: to grow past ${maxCap}, make the pool with a larger maxCap`);
    }
    if (checkCount("capacity", capacity, 0, maxCap) === 0) return this.close(options);
    const terms = readTerms(options);
    if (this.isClosed) throw closedError(this.#core.state.settings.label);
    const shrunk = this.#core.resizer.resize(capacity, terms);
    if (shrunk === undefined) unlessAborted(terms);
    else await shrunk;
  }

  /**
   * Changes {@link ResourcePool.idleTimeout | idleTimeout}, also for resources that are already idle. Go: `SetIdleTimeout`.
   *
   * @param idleTimeout - Milliseconds; 0 for no limit.
   */
  setIdleTimeout(idleTimeout: number): void {
    this.#core.expiry.setIdleTimeout(checkDuration("idleTimeout", idleTimeout));
  }

  /**
   * Refuses new callers, serves those already waiting, and resolves when every resource has come back and
   * been closed. A second call waits for the same drain. Go: `Close`.
   *
   * If the wait is given up the pool stays closed: its waiters are rejected with `POOL_CLOSED`, the
   * factories' signals abort, and lent resources are closed as they come back. With `force` those are closed then and
   * there, and the call resolves.
   *
   * @throws Rejects with `POOL_TIMEOUT` or the signal's reason, unless `force` is set.
   */
  close(options?: CloseOptions): Promise<void> {
    return this.#closer.close(options);
  }

  /** Calls {@link close}, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /**
   * Resolves once `minIdle` resources are idle, or every slot has a resource. Without `minIdle` it resolves
   * at once, even if the factory is broken: to find that out, use {@link probe}.
   *
   * @throws Rejects with the factory's next error, `POOL_CREATE_TIMEOUT`, `POOL_CLOSED`, `POOL_TIMEOUT` or
   * the signal's reason. The pool keeps refilling all the same.
   */
  async warm(options?: WaitOptions): Promise<void> {
    await this.#core.readiness.warm(unlessAborted(readTerms(options)));
  }

  /**
   * Resolves if the pool can serve. It validates an idle resource, or else creates one. A pool that is busy
   * serving is ready: a probe never queues, takes nothing from a waiter and is not counted as a loan. Probes
   * that overlap share one attempt, and during a backoff they get the latest failure at once.
   *
   * @param options - `timeout` defaults to `getTimeout`.
   * @throws Rejects with what a caller would get: the factory's error, `POOL_CREATE_TIMEOUT`, `POOL_CLOSED`,
   * `POOL_TIMEOUT` or the signal's reason.
   */
  async probe(options?: WaitOptions): Promise<void> {
    await this.#core.readiness.probe(unlessAborted(readTerms(options, this.#plainRequest.timeout)));
  }

  /**
   * Retires every resource, for a failover or new credentials: idle ones now, the rest when they come
   * back. With `creation: "caller"`, a caller whose resource is being created still gets it, for that one loan.
   */
  refresh(): void {
    const closeIdle = this.#core.slots.outdate();
    closeIdle();
  }

  /** The `name` option. */
  get name(): string | undefined {
    return this.#core.state.settings.name;
  }

  /** The number of slots; 0 once {@link close} has been called. Go: `Capacity`. */
  get capacity(): number {
    return this.#core.state.capacity.size;
  }

  /** Free slots, whether empty or holding an idle resource. Go: `Available`. */
  get available(): number {
    return this.#core.state.free.size;
  }

  /** The most that {@link capacity} may be. Go: `MaxCap`. */
  get maxCap(): number {
    return this.#core.state.capacity.max;
  }

  /** How many times a queued caller has received a slot. Go: `WaitCount`. */
  get waitCount(): number {
    return this.#core.state.counters.waitCount;
  }

  /** The milliseconds that those callers spent in the queue, in total. Go: `WaitTime`. */
  get waitTime(): number {
    return this.#core.state.counters.waitTime;
  }

  /** Milliseconds a resource may sit idle; 0 for no limit. Go: `IdleTimeout`. */
  get idleTimeout(): number {
    return this.#core.state.settings.idleTimeout;
  }

  /** Whether {@link close} has been called, even if the pool is still draining. Go: `IsClosed`. */
  get isClosed(): boolean {
    return this.#core.state.capacity.closed;
  }

  /** The open loans, oldest first. After `put(null)`, which names no loan, one of them may be the wrong one. */
  loans(): OpenLoan<T>[] {
    const now = readClock();
    return this.#core.state.shared.openLoans.toArray().map((entry) => describeLoan(entry, now));
  }

  /** Takes a snapshot of the pool, in O(1). Go: `Stats`. */
  stats(): ResourcePoolStats {
    return this.#core.stats();
  }

  /**
   * The original's six statistics in its exact format, or with `statsFormat: "extended"` the eleven of later
   * Vitess. Durations are nanoseconds. Go: `StatsJSON`.
   */
  statsJSON(): string {
    return toJSON(this.stats(), this.#core.state.settings.extendedStats);
  }

  /** A subclass or a tracer that replaces `get` sees the loans of `use` and `lease` too. */
  #throughReplacedGet(options: GetOptions | undefined): Borrowing<T> {
    this.#replacedGet ??= new ReplacedGet(this, this.#core.state.shared.entries, this.#newLoan);
    return this.#replacedGet.through(() => this.get(options));
  }

  #get(plain: Request, options: GetOptions | undefined, entryPoint: EntryPoint): Promise<T> {
    try {
      return this.#lender.get(options === undefined ? plain : readRequest(options, plain), entryPoint);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  #drained(): void {
    this.#closer.drained();
    this.#core.state.events.emit("close");
  }
}
