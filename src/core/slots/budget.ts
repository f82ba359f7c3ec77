import type { OpenLoan } from "../config/events.js";
import type { Entry } from "./entry.js";

/** Room that this pool shares with others. Each key of a `KeyedPool` is a pool with one of these. */
export interface Budget<T> {
  /** Asks for room for one more resource, which must then be created. */
  take(): boolean;
  /** How many callers it could serve before a loan ends. */
  room(): number;
  /** A returned resource is about to go to a waiter. True if another key has taken it instead. */
  diverts(entry: Entry<T>): boolean;
  // Each step of a resource's stay. One method for all would cost a loan a tenth more.
  joined(entry: Entry<T>): void;
  parked(entry: Entry<T>): void;
  /** An idle resource is to be checked for a caller. */
  taken(entry: Entry<T>): void;
  lent(entry: Entry<T>): void;
  returned(): void;
  leaving(entry: Entry<T>): void;
  /** The oldest loan of this key, as against that of all keys. */
  oldestLoan?(): OpenLoan<T> | undefined;
  /** The pool's slots or callers have changed. */
  changed(): void;
  /** For an error: a clause to append, and whether all is lent and no loan has ended since the pool asked. */
  describe(): { readonly text: string; readonly isStuck: boolean };
}

/** That of a pool which shares nothing. */
export const UNLIMITED: Omit<Budget<unknown>, "oldestLoan"> = {
  take: () => true,
  room: () => Infinity,
  diverts: () => false,
  joined() {},
  parked() {},
  taken() {},
  lent() {},
  returned() {},
  leaving() {},
  changed() {},
  describe: () => ({ text: "", isStuck: false }),
};
