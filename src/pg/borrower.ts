import type { PoolClient } from "pg";
import type { Request } from "../core/index.js";
import { captureContext } from "../internal/host.js";

/** A caller, as pg-pool's `connect` passes it on. */
export interface Pending {
  /** Set by pg-pool, if it has timed the caller out itself. */
  readonly timedOut?: boolean;
  callback(error: unknown, client: PoolClient | undefined, done: (release?: never) => void): void;
}

/** One call of `connect`, until it has its client. */
export class Borrower {
  /** Runs work in the caller's `AsyncLocalStorage` context. */
  readonly enter = captureContext();
  readonly pending: Pending;
  /** Its stack, with `leakThreshold`. */
  readonly trace: Error | undefined;
  /** Whether there was a slot for it when it asked, so that `pg.Pool` would not have queued it. */
  hadRoom = false;
  /** Whether that slot was still taken by a client's goodbye. */
  waitsForGoodbye = false;
  isServed = false;

  constructor(pending: Pending, trace: Error | undefined) {
    this.trace = trace;
    this.pending = pending;
  }
}

/** The terms of a `get`. Only one that comes through `native` has no borrower. */
export interface ClientRequest extends Request {
  readonly borrower?: Borrower;
}
