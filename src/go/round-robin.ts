import { EXTRAS } from "../internal/extras.js";
import { RoundRobin as NativeRoundRobin } from "../round-robin/round-robin.js";
import { callClose, type Factory, type Resource } from "./conventions.js";
import { type Duration, toDuration, toMilliseconds } from "./durations.js";
import { toNativeFactory } from "./factory.js";
import { LendingPool } from "./lending.js";

/**
 * {@link pools-ts!RoundRobin | RoundRobin} under Go's names.
 *
 * @example
 * ```ts
 * import * as pools from "pools-ts/go";
 *
 * const p = pools.NewRoundRobin(5, pools.Minute);
 * p.Open(() => [{ Close() {} }, null]);
 * const [conn, err] = await p.Get();
 * if (err === null) p.Put(conn);
 * await p.Close();
 * ```
 *
 * @deprecated Use {@link ResourcePool}, as the original advises.
 * @group RoundRobin
 */
export class RoundRobin<T extends Resource = Resource> extends LendingPool<T, NativeRoundRobin<T>> {
  /** The same as {@link NewRoundRobin}. Durations are nanoseconds. */
  constructor(capacity: number, idleTimeout: Duration) {
    const options = { close: callClose, [EXTRAS]: { abortsWithCaller: true } };
    super(new NativeRoundRobin<T>(capacity, toMilliseconds("idleTimeout", idleTimeout), options));
  }

  /** Starts lending, or changes the factory. */
  Open(factory: Factory<T>): void {
    this.native.open(toNativeFactory(factory));
  }

  /**
   * Changes the capacity without waiting. As in the original, the error is always `null`.
   *
   * @throws `RangeError` for a negative capacity, where the original panics.
   */
  SetCapacity(capacity: number): Error | null {
    this.native.setCapacity(capacity);
    return null;
  }

  /** The six statistics, in the original's order, with durations in nanoseconds. */
  Stats(): [
    size: number,
    capacity: number,
    available: number,
    waitCount: number,
    waitTime: Duration,
    idleTimeout: Duration,
  ] {
    const { size, capacity, available, waitCount, waitTime, idleTimeout } = this.native.stats();
    return [size, capacity, available, waitCount, toDuration(waitTime), toDuration(idleTimeout)];
  }
}

/**
 * Makes a {@link RoundRobin}, which is closed until `Open`.
 *
 * @example
 * ```ts
 * import { Minute, NewRoundRobin } from "pools-ts/go";
 *
 * const p = NewRoundRobin(5, Minute);
 * p.Open(() => [{ Close() {} }, null]);
 * await p.Close();
 * ```
 *
 * @param idleTimeout - How long a resource may sit idle, in nanoseconds; 0 for no limit.
 * @deprecated Use {@link NewResourcePool}, as the original advises.
 * @group RoundRobin
 */
export function NewRoundRobin<T extends Resource = Resource>(
  capacity: number,
  idleTimeout: Duration,
): RoundRobin<T> {
  return new RoundRobin(capacity, idleTimeout);
}
