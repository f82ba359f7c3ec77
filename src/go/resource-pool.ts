/// <reference lib="esnext.disposable" preserve="true" />
import { ResourcePool as NativeResourcePool } from "../resource-pool/resource-pool.js";
import { CLOSED_ERR, type Factory, type Resource, type Result } from "./conventions.js";
import { type Duration, toDuration, toMilliseconds } from "./durations.js";
import { Lending, toNativeFactory } from "./lending.js";
import { type Options, toNativeOptions } from "./options.js";

/**
 * {@link pools-ts!ResourcePool | ResourcePool} under Go's names.
 *
 * @example
 * ```ts
 * import * as pools from "pools-ts/go";
 *
 * const dial = async () => ({ Ping: () => "pong", Close() {} });
 * const p = pools.NewResourcePool(async () => [await dial(), null], 5, 10, 30 * pools.Second);
 *
 * const [conn, err] = await p.Get();
 * if (err !== null) throw err;
 * console.log(conn.Ping());
 * p.Put(conn);
 * await p.Close();
 * ```
 *
 * @group ResourcePool
 */
export class ResourcePool<T extends Resource = Resource> implements AsyncDisposable {
  /** The pool underneath, for events, health and metrics. Its durations are milliseconds. */
  readonly native: NativeResourcePool<T>;
  readonly #lending: Lending<T>;

  /** The same as {@link NewResourcePool}. */
  constructor(
    factory: Factory<T>,
    capacity: number,
    maxCap: number,
    idleTimeout: Duration,
    options: Options<T> = {},
  ) {
    if (Number.isInteger(capacity) && Number.isInteger(maxCap) && (capacity <= 0 || capacity > maxCap)) {
      throw new RangeError("Invalid/out of range capacity");
    }
    const settings = {
      ...toNativeOptions(options),
      capacity,
      maxCap,
      idleTimeout: toMilliseconds("idleTimeout", idleTimeout),
    };
    const needsClose = options.close === undefined;
    this.native = new NativeResourcePool(toNativeFactory(factory, needsClose), settings);
    this.#lending = new Lending(this.native, needsClose);
  }

  /**
   * Borrows a resource, waiting for a free slot. The error is {@link CLOSED_ERR}, the factory's, the
   * signal's reason, or a `PoolError` from one of the {@link Options}.
   *
   * @param signal - Gives up the wait, as a context does in later Vitess.
   */
  Get(signal?: AbortSignal): Promise<Result<T>> {
    return this.#lending.get(signal);
  }

  /** Like {@link Get}, but gives `[null, null]` where that would queue. */
  TryGet(): Promise<Result<T | null>> {
    return this.#lending.tryGet();
  }

  /**
   * Ends a loan with the resource, a replacement for it, or `null` if you closed it.
   *
   * @throws `POOL_MISUSE` if nothing is lent, or the resource is idle or was closed by the pool.
   */
  Put(resource: T | null): void {
    this.#lending.put(resource);
  }

  /**
   * Resizes the pool, and waits for a shrink to finish; 0 closes it. The error is {@link CLOSED_ERR} or
   * `capacity n is out of range`.
   */
  async SetCapacity(capacity: number): Promise<Error | null> {
    if (Number.isInteger(capacity)) {
      if (capacity < 0 || capacity > this.native.maxCap)
        return new RangeError(`capacity ${capacity} is out of range`);
      if (this.native.isClosed) return CLOSED_ERR;
    }
    await this.native.setCapacity(capacity);
    return null;
  }

  /** Changes how long a resource may sit idle; 0 for no limit. */
  SetIdleTimeout(idleTimeout: Duration): void {
    this.native.setIdleTimeout(toMilliseconds("idleTimeout", idleTimeout));
  }

  /** Refuses new callers, and waits until every resource has come back and been closed. */
  Close(): Promise<void> {
    return this.native.close();
  }

  /** Calls {@link Close}, for `await using`, which stands in for `defer p.Close()`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.Close();
  }

  /** Whether {@link Close} has been called. */
  IsClosed(): boolean {
    return this.native.isClosed;
  }

  /** The number of slots. */
  Capacity(): number {
    return this.native.capacity;
  }

  /** Free slots, whether empty or holding an idle resource. */
  Available(): number {
    return this.native.available;
  }

  /** The most that the capacity may be. */
  MaxCap(): number {
    return this.native.maxCap;
  }

  /** How many times a queued caller has received a slot. */
  WaitCount(): number {
    return this.native.waitCount;
  }

  /** The time that those callers spent in the queue, in total. */
  WaitTime(): Duration {
    return toDuration(this.native.waitTime);
  }

  /** How long a resource may sit idle. */
  IdleTimeout(): Duration {
    return toDuration(this.native.idleTimeout);
  }

  /** The `name` option, else `"ResourcePool"`. From later Vitess, as are the six methods that follow. */
  Name(): string {
    return this.native.name ?? "ResourcePool";
  }

  /** Open resources, lent or not. */
  Active(): number {
    return this.native.stats().active;
  }

  /** Resources on loan. */
  InUse(): number {
    return this.native.stats().inUse;
  }

  /** Resources closed for the idle timeout. */
  IdleClosed(): number {
    return this.native.stats().idleClosed;
  }

  /** Resources closed for `maxLifetime`. */
  MaxLifetimeClosed(): number {
    return this.native.stats().maxLifetimeClosed;
  }

  /** Loans that left no slot free. */
  Exhausted(): number {
    return this.native.stats().exhausted;
  }

  /** Calls of {@link Get}, served or not, but for those whose signal had already aborted. */
  GetCount(): number {
    return this.native.stats().gets;
  }

  /** The six statistics, in the original's order. */
  Stats(): [
    capacity: number,
    available: number,
    maxCap: number,
    waitCount: number,
    waitTime: Duration,
    idleTimeout: Duration,
  ] {
    const { capacity, available, maxCap } = this.native;
    return [capacity, available, maxCap, this.WaitCount(), this.WaitTime(), this.IdleTimeout()];
  }

  /** The six statistics, in the original's exact format; or with `statsFormat: "extended"`, the later eleven. */
  StatsJSON(): string {
    return this.native.statsJSON();
  }
}

/**
 * Makes a {@link ResourcePool} of `capacity` empty slots, which may later grow to `maxCap`.
 *
 * @param idleTimeout - How long a resource may sit idle; 0 for no limit.
 * @throws `RangeError` (`Invalid/out of range capacity`) unless `0 < capacity <= maxCap`.
 * @group ResourcePool
 */
export function NewResourcePool<T extends Resource>(
  factory: Factory<T>,
  capacity: number,
  maxCap: number,
  idleTimeout: Duration,
  options?: Options<T>,
): ResourcePool<T> {
  return new ResourcePool(factory, capacity, maxCap, idleTimeout, options);
}
