import { ResourcePool as NativeResourcePool } from "../resource-pool/resource-pool.js";
import { callClose, CLOSED_ERR, type Factory, type Resource } from "./conventions.js";
import { type Duration, toDuration, toMilliseconds } from "./durations.js";
import { toNativeFactory } from "./factory.js";
import type { LogWait } from "./later-vitess.js";
import { LendingPool } from "./lending.js";
import type { Options, VersionOption } from "./options.js";
import type { RefreshCheck } from "./refresher.js";
import { type Form, formOf, FORMS, readRest, trimStats } from "./signatures.js";

/**
 * {@link pools-ts!ResourcePool | ResourcePool} under Go's names.
 *
 * @example
 * ```ts
 * import * as pools from "pools-ts/go";
 *
 * const dial = async () => ({ Ping: () => "pong", Close() {} });
 * const p = pools.NewResourcePool(
 *   async () => [await dial(), null],
 *   5,
 *   10,
 *   30 * pools.Second,
 * );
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
export class ResourcePool<T extends Resource = Resource> extends LendingPool<T, NativeResourcePool<T>> {
  readonly #form: Form;

  /** The same as {@link NewResourcePool} with eight arguments. Durations are nanoseconds. */
  constructor(
    factory: Factory<T>,
    capacity: number,
    maxCap: number,
    idleTimeout: Duration,
    maxLifetime: Duration,
    logWait: LogWait | null,
    refreshCheck: RefreshCheck | null,
    refreshInterval: Duration,
    options?: Options<T>,
  );
  /** The same as {@link NewResourcePool} with seven arguments. Durations are nanoseconds. */
  constructor(
    factory: Factory<T>,
    capacity: number,
    maxCap: number,
    idleTimeout: Duration,
    logWait: LogWait | null,
    refreshCheck: RefreshCheck | null,
    refreshInterval: Duration,
    options?: Options<T>,
  );
  /** The same as {@link NewResourcePool} with six arguments. Durations are nanoseconds. */
  constructor(
    factory: Factory<T>,
    capacity: number,
    maxCap: number,
    idleTimeout: Duration,
    prefillParallelism: number,
    logWait: LogWait | null,
    options?: Options<T>,
  );
  /** The same as {@link NewResourcePool} with five arguments. Durations are nanoseconds. */
  constructor(
    factory: Factory<T>,
    capacity: number,
    maxCap: number,
    idleTimeout: Duration,
    prefillParallelism: number,
    options?: Options<T>,
  );
  /** The same as {@link NewResourcePool} with four arguments. Durations are nanoseconds. */
  constructor(
    factory: Factory<T>,
    capacity: number,
    maxCap: number,
    idleTimeout: Duration,
    options?: Options<T> & VersionOption,
  );
  constructor(
    factory: Factory<T>,
    capacity: number,
    maxCap: number,
    idleTimeout: Duration,
    ...rest: unknown[]
  ) {
    const form = formOf(rest);
    if (Number.isInteger(capacity) && Number.isInteger(maxCap) && (capacity <= 0 || capacity > maxCap)) {
      throw new RangeError(`${form === FORMS[2014] ? "Invalid" : "invalid"}/out of range capacity`);
    }
    const options = {
      ...readRest<T>(form, rest),
      capacity,
      maxCap,
      idleTimeout: toMilliseconds("idleTimeout", idleTimeout),
    };
    const needsClose = options.close === callClose;
    const native = new NativeResourcePool(toNativeFactory(factory, needsClose), options);
    super(native, needsClose, form.alreadyAborted);
    this.#form = form;
  }

  /**
   * Has the pool close a lent resource and free its slot. Where loans can be revoked, as with `loanTimeout`, write it
   * in place of Go's `Close()` and `Put(nil)`, which does not say which loan it ends. After a revocation it does nothing.
   *
   * @throws `POOL_MISUSE` unless this very resource is, or was until it was revoked, on loan.
   */
  Discard(resource: T): void {
    this.native.discard(resource);
  }

  /**
   * Resizes the pool, and waits for a shrink to finish; 0 closes it. The error is {@link CLOSED_ERR} or
   * `capacity n is out of range`.
   */
  async SetCapacity(capacity: number): Promise<Error | null> {
    if (Number.isInteger(capacity)) {
      if (capacity < 0 || capacity > this.native.maxCap)
        return new RangeError(`capacity ${capacity} is out of range`);
      // Since v12, asking for the present capacity is never an error. Every form of five arguments or more follows that.
      if (this.native.isClosed) return this.#form.takes.length > 0 && capacity === 0 ? null : CLOSED_ERR;
    }
    await this.native.setCapacity(capacity);
    return null;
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

  /** The time that those callers spent in the queue, in total, in nanoseconds. */
  WaitTime(): Duration {
    return toDuration(this.native.waitTime);
  }

  /** How long a resource may sit idle, in nanoseconds. */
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

  /**
   * The statistics in the exact format of the Vitess that the call came from, with durations in nanoseconds: six
   * keys up to v2.1.1, nine for `vitess: 3`, ten from 2019, and eleven for today's or with four arguments and `statsFormat: "extended"`.
   */
  override StatsJSON(): string {
    return trimStats(this.#form, this.native.statsJSON());
  }

  /** The six statistics, in the original's order, with durations in nanoseconds. */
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
}

/**
 * What Go code keeps a pool as, so that a test can give a fake. Go: `IResourcePool`.
 *
 * @group ResourcePool
 */
export type IResourcePool<T extends Resource = Resource> = Omit<
  ResourcePool<T>,
  "native" | "Discard" | "TryGet" | "IsClosed" | "Stats" | typeof Symbol.asyncDispose
>;

/**
 * Makes a {@link ResourcePool} as today's Vitess does, or that of 2021. It differs from that of 2014 in its errors for
 * a signal and its `StatsJSON`, and it makes a new resource at once after `Put(null)` or an expiry.
 *
 * @example
 * ```ts
 * import * as pools from "pools-ts/go";
 *
 * const dial = async () => ({ Ping: () => "pong", Close() {} });
 * const p = pools.NewResourcePool(
 *   async () => [await dial(), null],
 *   5, // capacity
 *   10, // maxCap
 *   30 * pools.Second, // idleTimeout
 *   pools.Hour, // maxLifetime
 *   null, // logWait
 *   null, // refreshCheck
 *   0, // refreshInterval
 * );
 * const [conn, err] = await p.Get();
 * if (err !== null) throw err;
 * console.log(conn.Ping()); // → pong
 * p.Put(conn);
 * await p.Close();
 * ```
 *
 * @param factory - Creates a resource, and returns `[resource, null]` or `[null, error]`.
 * @param capacity - The number of slots, which start empty.
 * @param maxCap - The most that `SetCapacity` may ask for.
 * @param idleTimeout - How long a resource may sit idle, in nanoseconds; 0 for no limit.
 * @param maxLifetime - In nanoseconds. A resource is replaced at an age between this and twice this; 0 for no limit. A
 * value above 0 and below a millisecond is 2021's `prefillParallelism` instead.
 * @param logWait - Hears of each wait that `WaitCount` counts; or `null`.
 * @param refreshCheck - Says whether to retire every resource; or `null`.
 * @param refreshInterval - How often to ask `refreshCheck`, in nanoseconds; 0 for never.
 * @param options - Any other options of the native pool, with durations in nanoseconds.
 * @throws `RangeError` unless `0 < capacity <= maxCap`.
 * @group ResourcePool
 */
export function NewResourcePool<T extends Resource>(
  factory: Factory<T>,
  capacity: number,
  maxCap: number,
  idleTimeout: Duration,
  maxLifetime: Duration,
  logWait: LogWait | null,
  refreshCheck: RefreshCheck | null,
  refreshInterval: Duration,
  options?: Options<T>,
): ResourcePool<T>;
/**
 * Makes a {@link ResourcePool} as the Vitess of 2022 does: as today's, but with ten keys in `StatsJSON`.
 *
 * @param factory - Creates a resource, and returns `[resource, null]` or `[null, error]`.
 * @param capacity - The number of slots, which start empty.
 * @param maxCap - The most that `SetCapacity` may ask for.
 * @param idleTimeout - How long a resource may sit idle, in nanoseconds; 0 for no limit.
 * @param logWait - Hears of each wait that `WaitCount` counts; or `null`.
 * @param refreshCheck - Says whether to retire every resource; or `null`.
 * @param refreshInterval - How often to ask `refreshCheck`, in nanoseconds; 0 for never.
 * @param options - Any other options of the native pool, with durations in nanoseconds.
 * @throws `RangeError` unless `0 < capacity <= maxCap`.
 * @group ResourcePool
 */
export function NewResourcePool<T extends Resource>(
  factory: Factory<T>,
  capacity: number,
  maxCap: number,
  idleTimeout: Duration,
  logWait: LogWait | null,
  refreshCheck: RefreshCheck | null,
  refreshInterval: Duration,
  options?: Options<T>,
): ResourcePool<T>;
/**
 * Makes a {@link ResourcePool} as the Vitess of 2020 does: as today's, but with ten keys in `StatsJSON`.
 *
 * @param factory - Creates a resource, and returns `[resource, null]` or `[null, error]`.
 * @param capacity - The number of slots, which start empty.
 * @param maxCap - The most that `SetCapacity` may ask for.
 * @param idleTimeout - How long a resource may sit idle, in nanoseconds; 0 for no limit.
 * @param prefillParallelism - Above 0, the pool fills itself in the background, this many slots at a time, for 30 s at most.
 * @param logWait - Hears of each wait that `WaitCount` counts; or `null`.
 * @param options - Any other options of the native pool, with durations in nanoseconds.
 * @throws `RangeError` unless `0 < capacity <= maxCap`.
 * @group ResourcePool
 */
export function NewResourcePool<T extends Resource>(
  factory: Factory<T>,
  capacity: number,
  maxCap: number,
  idleTimeout: Duration,
  prefillParallelism: number,
  logWait: LogWait | null,
  options?: Options<T>,
): ResourcePool<T>;
/**
 * Makes a {@link ResourcePool} as the Vitess of 2019 (v4) does. The signal of `Get` covers only the queue and gives
 * {@link ErrTimeout}, also if it has already aborted. `StatsJSON` has ten keys, and the rest is as today's.
 *
 * @param factory - Creates a resource, and returns `[resource, null]` or `[null, error]`.
 * @param capacity - The number of slots, which start empty.
 * @param maxCap - The most that `SetCapacity` may ask for.
 * @param idleTimeout - How long a resource may sit idle, in nanoseconds; 0 for no limit.
 * @param prefillParallelism - Above 0, the pool fills itself in the background, this many slots at a time, for 30 s at most.
 * @param options - Any other options of the native pool, with durations in nanoseconds.
 * @throws `RangeError` unless `0 < capacity <= maxCap`.
 * @group ResourcePool
 */
export function NewResourcePool<T extends Resource>(
  factory: Factory<T>,
  capacity: number,
  maxCap: number,
  idleTimeout: Duration,
  prefillParallelism: number,
  options?: Options<T>,
): ResourcePool<T>;
/**
 * Makes a {@link ResourcePool} as the Vitess of 2014 does, whose `Get` takes no context. If yours takes one, add the
 * option {@link VersionOption.vitess | vitess}.
 *
 * @example
 * ```ts
 * import * as pools from "pools-ts/go";
 *
 * const dial = async () => ({ Ping: () => "pong", Close() {} });
 * const p = pools.NewResourcePool(
 *   async () => [await dial(), null],
 *   5, // capacity
 *   10, // maxCap
 *   30 * pools.Second, // idleTimeout
 * );
 * const [conn, err] = await p.Get();
 * if (err !== null) throw err;
 * console.log(conn.Ping()); // → pong
 * p.Put(conn);
 * await p.Close();
 * ```
 *
 * @param factory - Creates a resource, and returns `[resource, null]` or `[null, error]`.
 * @param capacity - The number of slots, which start empty.
 * @param maxCap - The most that `SetCapacity` may ask for.
 * @param idleTimeout - How long a resource may sit idle, in nanoseconds; 0 for no limit.
 * @param options - Any other options of the native pool, with durations in nanoseconds.
 * @throws `RangeError` unless `0 < capacity <= maxCap`.
 * @group ResourcePool
 */
export function NewResourcePool<T extends Resource>(
  factory: Factory<T>,
  capacity: number,
  maxCap: number,
  idleTimeout: Duration,
  options?: Options<T> & VersionOption,
): ResourcePool<T>;
export function NewResourcePool(...args: unknown[]): ResourcePool {
  return new ResourcePool(...(args as ConstructorParameters<typeof ResourcePool>));
}
