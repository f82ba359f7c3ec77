/// <reference lib="esnext.disposable" preserve="true" />
import {
  checkCount,
  checkDuration,
  checkFunction,
  checkOptionalFunction,
  checkOptions,
} from "../internal/checks.js";
import { extrasOf } from "../internal/extras.js";
import { printAs } from "../internal/inspect.js";
import type { Closable, CloseOption, Factory } from "../internal/resource.js";
import { NO_TERMS, readTerms, unlessAborted, type WaitOptions } from "../internal/wait-options.js";
import { Rotation } from "./rotation.js";
import { type RoundRobinStats, toJSON } from "./stats.js";

/**
 * The original's older pool, for services that still use it. Unlike {@link ResourcePool}, it reuses before it creates,
 * finds expired resources only in `get`, and can be opened again. It does not wait for a resource to close before it
 * creates another, and it ignores a close that fails. Go: `RoundRobin`.
 *
 * @example
 * ```ts
 * import { RoundRobin } from "pools-ts";
 *
 * const pool = new RoundRobin<{ close(): void }>(5, 30_000);
 * pool.open(async () => ({ close() {} }));
 * pool.put(await pool.get());
 * await pool.close();
 * ```
 *
 * @typeParam T - The resource: any object but a promise.
 * @deprecated Use {@link ResourcePool}, as the original advises.
 * @group RoundRobin
 */
export class RoundRobin<T extends object = Closable> implements AsyncDisposable {
  readonly #rotation: Rotation<T>;

  static {
    printAs(this, "RoundRobin", (pool) => ({ ...pool.stats(), isClosed: pool.isClosed }));
  }

  /**
   * Makes a pool that is closed until {@link open}. Go: `NewRoundRobin`.
   *
   * @param capacity - The most resources to create, from 0 to 2^20.
   * @param rest - `idleTimeout` in milliseconds (default 0, for none), then a {@link CloseOption}, which is
   * required unless the resource is {@link Closable}.
   * @throws `TypeError` or `RangeError` for a bad argument.
   */
  constructor(
    capacity: number,
    ...rest:
      [idleTimeout: number, options: CloseOption<T>] | (T extends Closable ? [idleTimeout?: number] : never)
  );
  constructor(capacity: number, idleTimeout = 0, options: Partial<CloseOption<T>> = {}) {
    checkOptions("options", options, ["close"]);
    this.#rotation = new Rotation(
      checkCount("capacity", capacity, 0),
      checkDuration("idleTimeout", idleTimeout),
      checkOptionalFunction("close", options.close),
      extrasOf(options),
    );
  }

  /**
   * Starts lending, or changes the factory. As in the original, it does not call off a {@link close} that is
   * still waiting for loans. Go: `Open`.
   */
  open(factory: Factory<T>): void {
    this.#rotation.factory = checkFunction("factory", factory);
  }

  /**
   * Borrows the longest idle resource; else creates one if there is room; else queues. Go: `Get`.
   *
   * @throws Rejects with `POOL_CLOSED` before {@link open} and after {@link close}; or with `POOL_TIMEOUT`,
   * the factory's error or the signal's reason.
   */
  get(options?: WaitOptions): Promise<T> {
    try {
      const terms = unlessAborted(readTerms(options));
      return Promise.resolve(this.#rotation.take(terms) ?? this.#rotation.queue(terms));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /**
   * Like {@link get}, but resolves to `null` where that would queue. Go: `TryGet`.
   *
   * @throws Rejects with `POOL_CLOSED` or the factory's error.
   */
  async tryGet(): Promise<T | null> {
    return this.#rotation.take(NO_TERMS);
  }

  /**
   * Ends a loan. Go: `Put`.
   *
   * @param resource - What was lent, or a replacement for it, or `null` if you closed it.
   * @throws `POOL_MISUSE` if nothing is lent, or the resource is idle or was closed by the pool.
   */
  put(resource: T | null): void {
    this.#rotation.put(resource);
  }

  /**
   * Refuses new callers, serves those already waiting, and resolves when every resource has come back and
   * been closed. Giving up the wait rejects the waiters and aborts the factories' signals. Go: `Close`.
   *
   * @throws Rejects with `POOL_TIMEOUT` or the signal's reason.
   */
  async close(options?: WaitOptions): Promise<void> {
    await this.#rotation.close(readTerms(options));
  }

  /** Calls {@link close}, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /**
   * Changes the capacity without waiting. Idle resources beyond it are closed now, and lent ones as they
   * come back. Go: `SetCapacity`.
   *
   * @param capacity - From 0 to 2^20. At 0 the pool stays open and every `get` queues.
   */
  setCapacity(capacity: number): void {
    this.#rotation.setCapacity(checkCount("capacity", capacity, 0));
  }

  /**
   * Changes how long a resource may sit idle. Go: `SetIdleTimeout`.
   *
   * @param idleTimeout - Milliseconds; 0 for no limit.
   */
  setIdleTimeout(idleTimeout: number): void {
    this.#rotation.idleTimeout = checkDuration("idleTimeout", idleTimeout);
  }

  /** True before {@link open}, and from when a {@link close} has got every resource back. Go: `IsClosed`. */
  get isClosed(): boolean {
    return this.#rotation.factory === null;
  }

  /** Takes a snapshot of the pool. Go: `Stats`. */
  stats(): RoundRobinStats {
    const { size, capacity, idle, waitCount, waitTime, idleTimeout } = this.#rotation;
    return { size, capacity, available: idle.size, waitCount, waitTime, idleTimeout };
  }

  /** The statistics in the original's exact format, with durations in nanoseconds. Go: `StatsJSON`. */
  statsJSON(): string {
    return toJSON(this.stats());
  }
}
