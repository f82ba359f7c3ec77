/// <reference lib="esnext.disposable" preserve="true" />
import { checkCount } from "../internal/checks.js";
import { PoolError } from "../internal/errors.js";
import type { ResourcePool as NativeResourcePool } from "../resource-pool/resource-pool.js";
import { ErrCtxTimeout, ErrTimeout, type Resource } from "./conventions.js";
import { type Duration, toMilliseconds } from "./durations.js";
import { get } from "./lending.js";
import { NewResourcePool } from "./resource-pool.js";
import type { LogWait } from "./later-vitess.js";

/**
 * Bounds how many calls run at once. Go: `RPCPool` of today's Vitess.
 *
 * @example
 * ```ts
 * import * as pools from "pools-ts/go";
 *
 * const calls = pools.NewRPCPool(1, 10 * pools.Millisecond, null);
 * await calls.Acquire();
 * console.log((await calls.Acquire())?.message); // → resource pool timed out
 * calls.Release();
 * ```
 *
 * @group RPCPool
 */
export class RPCPool implements AsyncDisposable {
  /** The pool underneath, for its events. Its durations are milliseconds. */
  readonly native: NativeResourcePool<Resource>;
  readonly #timeout: number;
  /** One token for each slot that is taken. Any will do for `Release`. */
  readonly #taken: Resource[] = [];

  /** The same as {@link NewRPCPool}. Durations are nanoseconds. */
  constructor(size: number, waitTimeout: Duration, logWait: LogWait | null) {
    checkCount("size", size, 1);
    this.#timeout = toMilliseconds("waitTimeout", waitTimeout);
    this.native = NewResourcePool<Resource>(
      () => [{ Close() {} }, null],
      size,
      size,
      0,
      0,
      logWait,
      null,
      0,
    ).native;
  }

  /**
   * Takes a slot, waiting until the signal aborts or for `waitTimeout`, whichever is sooner. The error is
   * {@link ErrTimeout}, {@link ErrCtxTimeout} or {@link ErrClosed}.
   */
  async Acquire(signal?: AbortSignal): Promise<Error | null> {
    const [token, err] = await get(this.native, { signal, timeout: this.#timeout }, ErrCtxTimeout);
    if (err === null) this.#taken.push(token);
    return err instanceof PoolError && err.code === "POOL_TIMEOUT" && err !== ErrCtxTimeout
      ? ErrTimeout
      : err;
  }

  /**
   * Frees a slot.
   *
   * @throws `POOL_MISUSE` if none is taken.
   */
  Release(): void {
    this.native.put(this.#taken.pop() ?? null);
  }

  /** Refuses new callers, and waits until every slot has been released. */
  Close(): Promise<void> {
    return this.native.close();
  }

  /** Calls {@link Close}, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.Close();
  }

  /** The eleven statistics of today's Vitess. */
  StatsJSON(): string {
    return this.native.statsJSON();
  }
}

/**
 * Makes an {@link RPCPool} of `size` slots.
 *
 * @example
 * ```ts
 * import { NewRPCPool, Second } from "pools-ts/go";
 *
 * const calls = NewRPCPool(10, 5 * Second, null);
 * const err = await calls.Acquire();
 * if (err === null) calls.Release();
 * ```
 *
 * @param waitTimeout - The longest that `Acquire` waits, in nanoseconds; 0 for no limit.
 * @group RPCPool
 */
export function NewRPCPool(size: number, waitTimeout: Duration, logWait: LogWait | null): RPCPool {
  return new RPCPool(size, waitTimeout, logWait);
}
