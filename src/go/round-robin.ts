/// <reference lib="esnext.disposable" preserve="true" />
import { RoundRobin as NativeRoundRobin } from "../round-robin/round-robin.js";
import { callClose, type Factory, type Resource, type Result } from "./conventions.js";
import { type Duration, toDuration, toMilliseconds } from "./durations.js";
import { Lending, toNativeFactory } from "./lending.js";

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
export class RoundRobin<T extends Resource = Resource> implements AsyncDisposable {
  /** The pool underneath, for health endpoints. Its durations are milliseconds. */
  readonly native: NativeRoundRobin<T>;
  readonly #lending: Lending<T>;

  /** The same as {@link NewRoundRobin}. */
  constructor(capacity: number, idleTimeout: Duration) {
    this.native = new NativeRoundRobin<T>(capacity, toMilliseconds("idleTimeout", idleTimeout), {
      close: callClose,
    });
    this.#lending = new Lending(this.native);
  }

  /** Starts lending, or changes the factory. */
  Open(factory: Factory<T>): void {
    this.native.open(toNativeFactory(factory));
  }

  /** As {@link ResourcePool.Get}. */
  Get(signal?: AbortSignal): Promise<Result<T>> {
    return this.#lending.get(signal);
  }

  /** As {@link ResourcePool.TryGet}. */
  TryGet(): Promise<Result<T | null>> {
    return this.#lending.tryGet();
  }

  /** As {@link ResourcePool.Put}. */
  Put(resource: T | null): void {
    this.#lending.put(resource);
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

  /** As {@link ResourcePool.SetIdleTimeout}. */
  SetIdleTimeout(idleTimeout: Duration): void {
    this.native.setIdleTimeout(toMilliseconds("idleTimeout", idleTimeout));
  }

  /** As {@link ResourcePool.Close}. */
  Close(): Promise<void> {
    return this.native.close();
  }

  /** Calls {@link Close}, for `await using`, which stands in for `defer p.Close()`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.Close();
  }

  /** True before {@link Open}, and from when a {@link Close} has got every resource back. */
  IsClosed(): boolean {
    return this.native.isClosed;
  }

  /** The six statistics, in the original's order. */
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

  /** The six statistics, in the original's exact format. */
  StatsJSON(): string {
    return this.native.statsJSON();
  }
}

/**
 * Makes a {@link RoundRobin}, which is closed until `Open`.
 *
 * @param idleTimeout - 0 for no limit.
 * @deprecated Use {@link NewResourcePool}, as the original advises.
 * @group RoundRobin
 */
export function NewRoundRobin<T extends Resource = Resource>(
  capacity: number,
  idleTimeout: Duration,
): RoundRobin<T> {
  return new RoundRobin(capacity, idleTimeout);
}
