import type { DestroyReason } from "../config/events.js";
import type { Request } from "../config/settings.js";
import type { Entry } from "./entry.js";

/** A part that `pools-ts/go` or `pools-ts/pg` adds to a core. */
export interface Extension<T> {
  /** What a caller gets, in place of its signal's reason, if that aborts in the queue. */
  readonly queueAbortError?: Error;
  /** What `minSize` is compared with, in place of the resources that are lent or idle. */
  readonly size?: number;
  /** While true, a caller takes an idle resource however old it is. */
  readonly lendsExpired?: boolean;
  /** Runs after any change to the slots, the backoff or the queue. */
  review?(): void;
  /** The terms on which a caller who has a slot waits for its check or create. */
  termsInSlot?(request: Request): Request;
  /** A wait that `waitCount` counts has ended. The caller has no slot yet, so this must run no user code. */
  waited?(milliseconds: number): void;
  created?(entry: Entry<T>): void;
  lent?(entry: Entry<T>, request: Request): void;
  /** A resource has been put back, and has yet to be reset or offered. */
  returned?(entry: Entry<T>): void;
  /** A promise for `reset` to wait for, which `checkTimeout` does not bound. */
  beforeReset?(entry: Entry<T>): Promise<void> | undefined;
  /** A resource is about to be closed. */
  leaving?(entry: Entry<T>, reason: DestroyReason): void;
  /** An idle resource has reached its `idleTimeout` or lifetime. An extension that has this method retires it. */
  expired?(entry: Entry<T>): void;
  /** `put(null)` or an expiry has emptied a slot. True if the extension keeps the slot, to fill it. */
  refill?(): boolean;
}
