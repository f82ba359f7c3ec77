import type { Entry } from "./entry.js";

/** A resource has joined the pool, become idle, been lent, had its loan end, or is about to leave. */
export type Move = "joined" | "idle" | "lent" | "returned" | "leaving";

/** Room that this pool shares with others. Each key of a `KeyedPool` is a pool with one of these. */
export interface Budget<T> {
  /** Asks for room for one more resource, which must then be created. */
  take(): boolean;
  /** How many callers it could serve before a loan ends. */
  room(): number;
  /** A returned resource is about to go to a waiter. True if another key has taken it instead. */
  diverts(entry: Entry<T>): boolean;
  moved(entry: Entry<T>, move: Move): void;
  /** The pool's slots or callers have changed. */
  changed(): void;
  /** For an error: a clause to append, and whether all is lent and no loan has ended since the pool asked. */
  describe(): { readonly text: string; readonly isStuck: boolean };
}

/** That of a pool which shares nothing. */
export const UNLIMITED: Budget<unknown> = {
  take: () => true,
  room: () => Infinity,
  diverts: () => false,
  moved() {},
  changed() {},
  describe: () => ({ text: "", isStuck: false }),
};
