import type { PoolClient } from "pg";
import type { Parts } from "../core/index.js";
import { isolate } from "../internal/attempt.js";
import type { Borrower, ClientRequest } from "./borrower.js";
import { fromGet } from "./errors.js";
import type { Goodbyes } from "./goodbyes.js";
import type { Max } from "./max.js";

export interface ArrivalsOptions {
  readonly parts: Parts<PoolClient>;
  readonly max: Max<PoolClient>;
  readonly goodbyes: Goodbyes;
  readonly isTransient: (error: unknown) => boolean;
}

/**
 * Brings borrowers to the core at the moments at which `pg.Pool` would serve them. A borrower who finds a client idle
 * takes one on the next tick, or at the next release if that comes first, and so may get the client released then.
 */
export class Arrivals {
  /** Those who wait for that tick. Each has one of its own. */
  #deferred: Borrower[] = [];
  #head = 0;
  readonly #options: ArrivalsOptions;

  constructor(options: ArrivalsOptions) {
    this.#options = options;
  }

  get size(): number {
    return this.#deferred.length - this.#head;
  }

  get deferred(): Borrower[] {
    return this.#deferred.slice(this.#head);
  }

  arrive(borrower: Borrower): void {
    const { parts, max } = this.#options;
    const { free } = parts.state;
    max.follow();
    if (free.idle === 0 && (free.empty > 0 || this.size === 0)) return this.admit(borrower, 0);
    this.#deferred.push(borrower);
    process.nextTick(this.admitNext);
  }

  readonly admitNext = (): void => {
    const borrower = this.#deferred[this.#head];
    if (borrower === undefined) return;
    if (++this.#head === this.#deferred.length) {
      this.#deferred = [];
      this.#head = 0;
    }
    this.#options.max.follow();
    this.admit(borrower, 0);
  };

  /** For `end`, which serves the callers who are waiting. */
  admitAll(): void {
    while (this.size > 0) this.admitNext();
    this.#options.max.follow();
  }

  /** The core serves it through `Clients.lent`, so only a failure comes by the promise. */
  admit(borrower: Borrower, priority: number): void {
    const { parts, goodbyes, isTransient } = this.#options;
    const { state } = parts;
    if (state.free.size === 0 && state.life.closing > 0) goodbyes.closeOverdue();
    borrower.waitsForGoodbye = state.free.size === 0 && state.life.closing > parts.callers.queued;
    borrower.hadRoom = state.free.size > 0 || borrower.waitsForGoodbye;
    const request: ClientRequest = {
      timeout: state.settings.getTimeout,
      signal: undefined,
      priority,
      trace: borrower.trace,
      borrower,
    };
    // The borrower's context is for a `validate`.
    const loan =
      state.settings.validate === undefined
        ? parts.lender.get(request)
        : borrower.enter(() => parts.lender.get(request));
    if (borrower.isServed) return;
    loan.then(undefined, (error: unknown) => {
      const failure = fromGet(error, borrower.hadRoom && state.active < state.capacity.target, isTransient);
      const { pending } = borrower;
      if (pending.timedOut !== true)
        borrower.enter(() => isolate(() => pending.callback(failure, undefined, () => undefined)));
    });
  }
}
