import type { Entry } from "./entry.js";

/** What ties the core of one key to the budget of a `KeyedPool`. A `ResourcePool` has none. */
export interface Budget<T> {
  /** Asks for room for one more resource, which must then be created. */
  take(): boolean;
  /** A returned resource is about to go to a waiter. True if another key has taken it instead. */
  diverts(entry: Entry<T>, now: number): boolean;

  enrolled(entry: Entry<T>): void;
  parked(entry: Entry<T>): void;
  lent(entry: Entry<T>): void;
  returned(): void;
  leaving(entry: Entry<T>): void;
  /** The key's slots or callers have changed. */
  changed(): void;

  /** Whether a resource of another key is being converted for this one. */
  readonly isConverting: boolean;
  /** Whether all of the budget is lent. */
  readonly isSpent: boolean;
  /** Whether it is, and no loan has ended since this key asked for more. */
  readonly isStuck: boolean;
  /** The budget, as a clause for an error message. */
  describe(): string;
}
