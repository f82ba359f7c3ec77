/// <reference lib="esnext.disposable" preserve="true" />
/* eslint-disable @typescript-eslint/unbound-method -- a method is passed on to mark where a stack starts */
import { EventEmitter } from "eventemitter3";
import {
  Announcer,
  Closer,
  describeLoan,
  plainRequest,
  readForce,
  readRequest,
  ReplacedGet,
  Shared,
  toJSON,
  toSummary,
} from "../core/index.js";
import type {
  Borrowing,
  CloseOptions,
  Entry,
  EvictOptions,
  GetOptions,
  Lease,
  Request,
  Settings,
} from "../core/index.js";
import { checkDuration, checkFunction } from "../internal/checks.js";
import { readClock } from "../internal/clock.js";
import type { Entries } from "../internal/entries.js";
import { closedError } from "../internal/errors.js";
import { printAs } from "../internal/inspect.js";
import { notLentError } from "../internal/loans.js";
import { checkObjectResource, type Closable, type CloseOption } from "../internal/resource.js";
import type { EntryPoint } from "../internal/trace.js";
import { use } from "../internal/use.js";
import type { KeyedFactory, KeyedLoan, KeyedPoolEvents, KeyedPoolOptions } from "./options.js";
import { readKeyedSettings } from "./options.js";
import { SharedBudget } from "./shared-budget.js";
import { type SubpoolOptions, Subpool, ownerOf } from "./subpool.js";
import { addTo, type KeyedPoolStats, noSums } from "./totals.js";

let ownGet: unknown;

/**
 * One budget of resources shared among many keys: tenants, shards, hosts or session settings. Each key
 * behaves as a {@link createPool} pool. When the budget is spent, the longest idle resource of another key is
 * closed, or converted by `rekey`, to make room. The pool is an `eventemitter3` emitter of
 * {@link KeyedPoolEvents}. Its errors never quote a key, which may be a secret.
 *
 * @example
 * ```ts
 * import { KeyedPool } from "pools-ts";
 *
 * const connect = async (tenant: string) => ({
 *   whoami: async () => tenant,
 *   close() {},
 * });
 *
 * await using pool = new KeyedPool(connect, { capacity: 50, capacityPerKey: 10 });
 * console.log(await pool.use("acme", (connection) => connection.whoami())); // → acme
 * ```
 *
 * @typeParam K - The key. Keys compare as a `Map`'s do.
 * @typeParam T - The resource: any object but a promise.
 * @group KeyedPool
 */
export class KeyedPool<K, T extends object>
  extends EventEmitter<KeyedPoolEvents<K, T>, unknown>
  implements AsyncDisposable
{
  readonly #subpools = new Map<K, Subpool<K, T>>();
  readonly #options: SubpoolOptions<K, T>;
  readonly #settings: Settings<T>;
  readonly #budget: SharedBudget<T>;
  readonly #entries: Entries<T, Entry<T>>;
  /** What the keys that have been forgotten had counted. */
  readonly #forgotten = noSums();
  readonly #closer: Closer<T>;
  readonly #plainRequest: Request;
  readonly #scopedRequest: Request;
  readonly #newLoan = (resource: T, shownAs?: T): Lease<T> =>
    ownerOf(this.#entries.get(resource) as Entry<T>).core.lease(resource, shownAs);
  #replacedGet: ReplacedGet<T> | undefined;

  static {
    ownGet = this.prototype.get;
    printAs(this, "KeyedPool", (pool) => ({
      ...toSummary(pool.name, pool.isClosed, pool.stats()),
      keys: pool.#subpools.size,
    }));
  }

  /**
   * Makes a pool whose resources are closed by the `close` option.
   *
   * @throws `TypeError` or `RangeError` for a bad or unknown option.
   */
  constructor(factory: KeyedFactory<K, T>, options: KeyedPoolOptions<K, T> & CloseOption<T>);
  /**
   * Makes a pool of {@link Closable} resources.
   *
   * @throws `TypeError` or `RangeError` for a bad or unknown option.
   */
  constructor(factory: KeyedFactory<K, T> & KeyedFactory<K, Closable>, options?: KeyedPoolOptions<K, T>);
  constructor(factory: KeyedFactory<K, T>, options: KeyedPoolOptions<K, T> = {}) {
    super();
    checkFunction("factory", factory);
    const { capacity, perKey, rekey } = readKeyedSettings(options);
    const shared = new Shared(perKey);
    const budget = (this.#budget = new SharedBudget(capacity, shared));
    this.#settings = perKey;
    this.#entries = shared.entries;
    this.#options = {
      factory,
      rekey,
      shared,
      budget,
      emitter: this,
      onEmpty: (subpool) => this.#forget(subpool),
    };
    this.#plainRequest = plainRequest(perKey.getTimeout, false);
    this.#scopedRequest = plainRequest(perKey.getTimeout, true);
    this.#closer = new Closer(shared, {
      begin: () => {
        for (const { core } of [...this.#subpools.values()]) core.close();
        this.#finishClosing();
      },
      abandon: () => this.#abandon(),
      revoke: (entry) => ownerOf(entry).core.revoke(entry),
      describe: () => {
        const { inUse, creating, waiting } = this.stats();
        return `${inUse} in use, ${creating} creating, ${waiting} waiting`;
      },
    });
  }

  /**
   * Borrows a resource of `key`. Give it back with {@link put} or {@link discard}.
   *
   * @throws Rejects as {@link ResourcePool.get} does.
   */
  get(key: K, options?: GetOptions): Promise<T> {
    const lent = this.#get(key, this.#plainRequest, options, this.get);
    return this.#replacedGet?.note(lent) ?? lent;
  }

  /**
   * Borrows a resource of `key` for `work`, and puts it back however `work` ends.
   *
   * @throws Rejects as {@link get} does, with what `work` throws, or at once with the reason if the loan is revoked.
   */
  use<R>(key: K, work: (resource: T) => R | PromiseLike<R>, options?: GetOptions): Promise<R> {
    if (this.get === ownGet)
      return use(() => this.#get(key, this.#scopedRequest, options, this.use), this.#newLoan, work);
    const { borrow, enter } = this.#throughReplacedGet(key, options);
    return use(borrow, enter, work);
  }

  /**
   * Borrows a resource of `key` under a {@link Lease}, for `using` and `await using`.
   *
   * @throws Rejects as {@link get} does.
   */
  lease(key: K, options?: GetOptions): Promise<Lease<T>> {
    if (this.get === ownGet)
      return this.#get(key, this.#scopedRequest, options, this.lease).then(this.#newLoan);
    const { borrow, enter } = this.#throughReplacedGet(key, options);
    return borrow().then(enter);
  }

  /**
   * Ends a loan. It takes neither `null` nor a replacement, whose key the pool could not know.
   *
   * @throws `POOL_MISUSE` unless this very resource is on loan.
   */
  put(resource: T): void {
    const entry = this.#entryOf("put", resource);
    ownerOf(entry).lender.putEntry(entry);
  }

  /**
   * Ends a loan by having the pool close the resource.
   *
   * @throws `POOL_MISUSE` unless this very resource is on loan.
   */
  discard(resource: T): void {
    ownerOf(this.#entryOf("discard", resource)).lender.discard(resource);
  }

  /**
   * Retires one resource: now if it is idle, else when it comes back. With `force`, a lent one is closed now and its
   * loan revoked.
   *
   * @returns `false` if the resource is not the pool's, or is already retiring.
   */
  evict(resource: T, options?: EvictOptions): boolean {
    checkObjectResource("resource", resource);
    const force = readForce(options);
    const entry = this.#entries.get(resource);
    return entry !== undefined && ownerOf(entry).core.evict(resource, force);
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
    checkObjectResource("resource", resource);
    const entry = this.#entries.get(resource);
    return entry !== undefined && ownerOf(entry).core.revoker.renew(entry, loanTimeout);
  }

  /**
   * Retires every resource, or those of one key: idle ones now, the rest when they come back.
   *
   * @param key - Leave it out for all keys.
   */
  refresh(key?: K): void {
    const subpools = key === undefined ? [...this.#subpools.values()] : [this.#subpools.get(key)];
    // All are outdated before any is closed: a close runs user code, and frees room, for the other keys too.
    for (const closeIdle of subpools.map((subpool) => subpool?.core.slots.outdate())) closeIdle?.();
  }

  /**
   * Refuses new callers, serves those already waiting, and resolves when every resource has come back and
   * been closed. Giving up the wait rejects the waiters and aborts the factories' signals. With `force` it
   * revokes every loan too, and the call resolves.
   *
   * @throws Rejects with `POOL_TIMEOUT` or the signal's reason.
   */
  close(options?: CloseOptions): Promise<void> {
    return this.#closer.close(options);
  }

  /** Calls {@link close}, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** The `name` option. */
  get name(): string | undefined {
    return this.#settings.name;
  }

  /** Whether {@link close} has been called, even if the pool is still draining. */
  get isClosed(): boolean {
    return this.#closer.phase !== "open";
  }

  /** The open loans of all keys, oldest first. */
  loans(): KeyedLoan<K, T>[] {
    const now = readClock();
    const describe = (entry: Entry<T>): KeyedLoan<K, T> => ({
      ...describeLoan(entry, now),
      key: ownerOf<K, T>(entry).key,
    });
    return this.#options.shared.openLoans.toArray().map(describe);
  }

  /**
   * Takes a snapshot of the whole pool, at a cost that grows with the keys in use; or of one key, in O(1).
   *
   * @param key - Leave it out for the whole pool.
   */
  stats(key?: K): KeyedPoolStats {
    const { capacity: budget, used, idle } = this.#budget;
    const { capacity: perKey, idleTimeout } = this.#settings;
    const subpool = key === undefined ? undefined : this.#subpools.get(key);
    const subpools =
      key === undefined ? [...this.#subpools.values()] : subpool === undefined ? [] : [subpool];
    const sums = noSums();
    if (key === undefined) addTo(sums, this.#forgotten);
    for (const subpool of subpools) addTo(sums, subpool.stats());
    if (key === undefined) sums.rejections = this.#options.shared.rejections;
    const maxCap = key === undefined ? budget : perKey;
    const free = key === undefined ? sums.idle : idle.size;
    const capacity = this.isClosed ? 0 : maxCap;
    const available = Math.min(capacity, budget - used + free, subpool?.core.state.free.size ?? maxCap);
    return { capacity, available, maxCap, idleTimeout, minIdle: 0, keys: subpools.length, ...sums };
  }

  /** The statistics of the whole pool, in the format of {@link ResourcePool.statsJSON}. */
  statsJSON(): string {
    return toJSON(this.stats(), this.#settings.extendedStats);
  }

  /** A subclass or a tracer that replaces `get` sees the loans of `use` and `lease` too. */
  #throughReplacedGet(key: K, options: GetOptions | undefined): Borrowing<T> {
    this.#replacedGet ??= new ReplacedGet(this, this.#entries, this.#newLoan);
    return this.#replacedGet.through(() => this.get(key, options));
  }

  #get(key: K, request: Request, options: GetOptions | undefined, entryPoint: EntryPoint): Promise<T> {
    try {
      if (options !== undefined) request = readRequest(options, request);
    } catch (error) {
      return Promise.reject(error);
    }
    if (this.isClosed) return Promise.reject(this.#refusal());
    return (this.#subpools.get(key) ?? this.#open(key)).lender.get(request, entryPoint);
  }

  #refusal(): Error {
    const error = closedError(this.#settings.label);
    this.#options.shared.rejections++;
    new Announcer(this).refused(error, 1);
    return error;
  }

  #entryOf(call: string, resource: T): Entry<T> {
    const entry = this.#entries.get(resource);
    if (entry !== undefined) return entry;
    checkObjectResource("resource", resource);
    throw notLentError(this.#settings.label, call);
  }

  #open(key: K): Subpool<K, T> {
    const subpool = new Subpool(key, this.#options);
    this.#subpools.set(key, subpool);
    return subpool;
  }

  #forget(subpool: Subpool<K, T>): void {
    const { key, core } = subpool;
    if (this.#subpools.get(key) !== subpool) return;
    this.#subpools.delete(key);
    core.stop();
    // A resource that arrived late may still be closing, outside any slot.
    addTo(this.#forgotten, { ...subpool.stats(), closing: 0 });
    this.#finishClosing();
  }

  #abandon(): void {
    const cores = Array.from(this.#subpools.values(), ({ core }) => core);
    // All callers go first, or room that one key gives up would start a create for the next.
    for (const core of cores) core.callers.abandon();
    for (const core of cores) core.changed();
  }

  #finishClosing(): void {
    if (this.#closer.phase !== "draining" || this.#subpools.size > 0) return;
    this.#closer.drained();
    new Announcer<T>(this).emit("close");
  }
}
