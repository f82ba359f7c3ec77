import type { Int64 } from "../numbered/ids.js";
import { Numbered as NativeNumbered } from "../numbered/numbered.js";
import { type Result, succeed, toError } from "./conventions.js";
import { type Duration, toMilliseconds } from "./durations.js";

/**
 * {@link pools-ts!Numbered | Numbered} under Go's names. Where Go returns a nil slice, this returns `[]`.
 *
 * @example
 * ```ts
 * import * as pools from "pools-ts/go";
 *
 * const active = pools.NewNumbered<string>();
 * active.Register(1_700_000_000_000_000_001n, "transaction");
 * const [value, err] = active.Get(1_700_000_000_000_000_001n, "for query");
 * console.log(err === null ? value : err.message);
 * ```
 *
 * @group Numbered
 */
export class Numbered<T = unknown> {
  /** The pool underneath. Its durations are milliseconds. */
  readonly native: NativeNumbered<T> = new NativeNumbered();

  /** Starts tracking `val`, unlocked. The error is `already present`. */
  Register(id: Int64, val: T): Error | null {
    try {
      this.native.register(id, val);
      return null;
    } catch (error) {
      return toError(error);
    }
  }

  /**
   * Forgets an id. An unknown one is ignored.
   *
   * @param reason - What a later {@link Get} of this id reports, as in later Vitess.
   */
  Unregister(id: Int64, reason?: string): void {
    this.native.unregister(id, reason);
  }

  /** Locks an entry and returns its value. The error is `not found` or `in use: <purpose>`. */
  Get(id: Int64, purpose: string): Result<T> {
    try {
      return succeed(this.native.get(id, purpose));
    } catch (error) {
      return [null, toError(error)];
    }
  }

  /** Unlocks an entry and restarts its idle time. Returns whether the id is registered. */
  Put(id: Int64): boolean {
    this.native.put(id);
    return this.native.has(id);
  }

  /**
   * Locks and returns the unlocked entries registered `age` nanoseconds or more ago, oldest first.
   *
   * @example
   * ```ts
   * import * as pools from "pools-ts/go";
   *
   * const active = pools.NewNumbered<{ id: number; Rollback(): void }>();
   * // Each is locked, so no request can take it before it is unregistered.
   * for (const tx of active.GetOutdated(30 * pools.Second, "for rollback")) {
   *   tx.Rollback();
   *   active.Unregister(tx.id, "too old");
   * }
   * ```
   */
  GetOutdated(age: Duration, purpose: string): T[] {
    return this.native.getOutdated(toMilliseconds("age", age, this), purpose);
  }

  /**
   * Locks and returns the unlocked entries that have been idle for `timeout` nanoseconds or more, longest idle first.
   *
   * @example
   * ```ts
   * import * as pools from "pools-ts/go";
   *
   * const active = pools.NewNumbered<{ id: number; Ping(): void }>();
   * for (const conn of active.GetIdle(pools.Minute, "for keep-alive")) {
   *   conn.Ping();
   *   active.Put(conn.id); // unlocks it, and restarts its idle time
   * }
   * ```
   */
  GetIdle(timeout: Duration, purpose: string): T[] {
    return this.native.getIdle(toMilliseconds("timeout", timeout, this), purpose);
  }

  /** Locks and returns the unlocked entries that `match` accepts, as in later Vitess. */
  GetByFilter(purpose: string, match: (val: T) => boolean): T[] {
    return this.native.getByFilter(purpose, match);
  }

  /** Returns every value and locks nothing, as in later Vitess. */
  GetAll(): T[] {
    return this.native.getAll();
  }

  /** Resolves as soon as no id is registered. */
  WaitForEmpty(): Promise<void> {
    return this.native.waitForEmpty();
  }

  /** How many ids are registered. */
  Size(): number {
    return this.native.size;
  }

  /** `{"Size": n}`, in the original's exact format. */
  StatsJSON(): string {
    return this.native.statsJSON();
  }
}

/**
 * Makes a {@link Numbered}.
 *
 * @example
 * ```ts
 * import { NewNumbered } from "pools-ts/go";
 *
 * const txs = NewNumbered<string>();
 * txs.Register(7, "begun");
 * console.log(txs.StatsJSON()); // → {"Size": 1}
 * ```
 *
 * @group Numbered
 */
export function NewNumbered<T = unknown>(): Numbered<T> {
  return new Numbered();
}
