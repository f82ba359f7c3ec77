import { ResourcePool as NativeResourcePool } from "../resource-pool/resource-pool.js";
import { callClose, CLOSED_ERR, ErrCtxTimeout, type Factory, type Resource } from "./conventions.js";
import { type Duration, toDuration, toMilliseconds } from "./durations.js";
import { toNativeFactory } from "./factory.js";
import { LendingPool } from "./lending.js";
import type { Options } from "./options.js";
import { isToday, type LogWait, readRest, type RefreshCheck } from "./signatures.js";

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
export class ResourcePool<T extends Resource = Resource> extends LendingPool<T, NativeResourcePool<T>> {
  readonly #isToday: boolean;

  /** The same as {@link NewResourcePool} with eight arguments. */
  constructor(
    factory: Factory<T>,
    capacity: number,
    maxCap: number,
    idleTimeout: Duration,
    maxLifetime: Duration,
    logWait: LogWait | null,
    refreshCheck: RefreshCheck | null,
    refreshInterval: Duration,
  );
  /** The same as {@link NewResourcePool} with four or five. */
  constructor(
    factory: Factory<T>,
    capacity: number,
    maxCap: number,
    idleTimeout: Duration,
    options?: Options<T>,
  );
  constructor(
    factory: Factory<T>,
    capacity: number,
    maxCap: number,
    idleTimeout: Duration,
    ...rest: unknown[]
  ) {
    if (Number.isInteger(capacity) && Number.isInteger(maxCap) && (capacity <= 0 || capacity > maxCap)) {
      throw new RangeError(`${isToday(rest) ? "invalid" : "Invalid"}/out of range capacity`);
    }
    const options = {
      ...readRest<T>(rest),
      capacity,
      maxCap,
      idleTimeout: toMilliseconds("idleTimeout", idleTimeout),
    };
    const needsClose = options.close === callClose;
    const native = new NativeResourcePool(toNativeFactory(factory, needsClose), options);
    super(native, needsClose, isToday(rest) ? ErrCtxTimeout : undefined);
    this.#isToday = isToday(rest);
  }

  /**
   * Resizes the pool, and waits for a shrink to finish; 0 closes it. The error is {@link CLOSED_ERR} or
   * `capacity n is out of range`.
   */
  async SetCapacity(capacity: number): Promise<Error | null> {
    if (Number.isInteger(capacity)) {
      if (capacity < 0 || capacity > this.native.maxCap)
        return new RangeError(`capacity ${capacity} is out of range`);
      // Today, asking for the present capacity is never an error.
      if (this.native.isClosed) return this.#isToday && capacity === 0 ? null : CLOSED_ERR;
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
}

/**
 * What Go code keeps a pool as, so that a test can give a fake. Go: `IResourcePool`.
 *
 * @group ResourcePool
 */
export type IResourcePool<T extends Resource = Resource> = Omit<
  ResourcePool<T>,
  "native" | "TryGet" | "IsClosed" | "Stats" | typeof Symbol.asyncDispose
>;

/**
 * Makes a {@link ResourcePool} as today's Vitess does. It differs from that of 2014 in its errors for a signal
 * and its `StatsJSON`, and it makes a new resource at once after `Put(null)` or an expiry.
 *
 * @param maxLifetime - A resource is replaced at an age between this and twice this; 0 for no limit.
 * @param refreshCheck - Asked every `refreshInterval`, unless that is 0.
 * @throws `RangeError` (`invalid/out of range capacity`) unless `0 < capacity <= maxCap`.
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
): ResourcePool<T>;
/**
 * Makes a {@link ResourcePool} as the Vitess of 2014 does: `capacity` empty slots, which may later grow to `maxCap`.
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
): ResourcePool<T>;
export function NewResourcePool(...args: unknown[]): ResourcePool {
  return new ResourcePool(...(args as ConstructorParameters<typeof ResourcePool>));
}
