import { unwatch, watch } from "./abort.js";
import { after, attempt, type Outcome, type Soon } from "./attempt.js";
import { readClock } from "./clock.js";
import type { Deadlines } from "./deadlines.js";
import type { BaseEntry } from "./entries.js";
import { type Failure, type Label, PoolError, show, timeoutError } from "./errors.js";
import type { Extras } from "./extras.js";
import type { Loans } from "./loans.js";
import { type CloseFunction, closeResource, contextOf, type Factory } from "./resource.js";
import type { RunningCloses } from "./running-closes.js";

export interface LifeSettings<T> {
  readonly label: Label;
  readonly close?: CloseFunction<T>;
  readonly kill?: CloseFunction<T>;
  readonly createTimeout?: number;
  readonly closeTimeout?: number;
  readonly extras?: Extras<T>;
}

/** Hears of each step. A pool without one drops a failed close, as Go's `Close` cannot fail either. */
export interface Witness<T, Reason> {
  created(resource: T, createTime: number): void;
  createFailed(error: unknown): void;
  closing(resource: T, reason: Reason | "late"): void;
  closeFailed(error: unknown, resource: T): void;
}

/** The caller whom a create is for. */
export interface Owner {
  readonly isWaiting: boolean;
  readonly terms: { readonly signal: AbortSignal | undefined };
}

/**
 * The one path that creates a resource and the one that closes it, for every pool that does either. No
 * method throws or rejects. It knows nothing of slots: whoever calls it holds one for as long as it takes.
 */
export class Lifecycle<T extends object, A extends BaseEntry<T> = BaseEntry<T>, Reason = void> {
  closing = 0;
  /** The latest failure of the factory, until it next succeeds. */
  failure: Failure | undefined;
  /** The same, leaving out the pool's own create timeouts. */
  #factoryFailure: Failure | undefined;
  readonly #running = new Map<AbortController, Owner | undefined>();
  readonly #closes: RunningCloses | undefined;
  readonly #settings: LifeSettings<T>;
  readonly #loans: Loans<T, A>;
  readonly #deadlines: Deadlines;
  readonly #witness: Witness<T, Reason> | undefined;

  constructor(
    settings: LifeSettings<T>,
    loans: Loans<T, A>,
    deadlines: Deadlines,
    witness?: Witness<T, Reason>,
    closes?: RunningCloses,
  ) {
    this.#settings = settings;
    this.#loans = loans;
    this.#deadlines = deadlines;
    this.#witness = witness;
    this.#closes = closes;
  }

  get creating(): number {
    return this.#running.size;
  }

  create(factory: Factory<T>, owner?: Owner, timeout = this.#settings.createTimeout ?? 0): Soon<Outcome<A>> {
    const startedAt = readClock();
    const controller = new AbortController();
    this.#running.set(controller, owner);
    const signal = this.#settings.extras?.abortsWithCaller === true ? owner?.terms.signal : undefined;
    if (signal !== undefined) watch(signal, controller);
    let timedOut = false;
    const result = attempt(() => factory(contextOf(controller)), {
      deadlines: this.#deadlines,
      timeout,
      timedOut: () => {
        timedOut = true;
        const error = this.#createTimeoutError(timeout);
        controller.abort(error);
        return error;
      },
      late: (resource) => {
        const late = this.#loans.admit(resource);
        if (late.ok) this.close(late.value, "late");
      },
    });

    return after(result, (made) => {
      this.#running.delete(controller);
      if (signal !== undefined) unwatch(signal, controller);
      const outcome = made.ok ? this.#loans.admit(made.value) : made;
      // A create that `abortUnwanted` has cut short says nothing about the factory.
      const wasUnwanted = !outcome.ok && !timedOut && controller.signal.aborted && signal?.aborted !== true;
      if (!wasUnwanted) {
        this.failure = outcome.ok ? undefined : { cause: outcome.error };
        if (!timedOut) this.#factoryFailure = this.failure;
      }
      if (outcome.ok) this.#witness?.created(outcome.value.resource, readClock() - startedAt);
      else this.#witness?.createFailed(outcome.error);
      return outcome;
    });
  }

  /** Aborts the signal of each factory whose own caller, if it ever had one, no longer waits. */
  abortUnwanted(reason: unknown): void {
    for (const [controller, owner] of [...this.#running]) {
      if (owner?.isWaiting !== true) controller.abort(reason);
    }
  }

  /** `kill` takes the place of the close of a revoked loan, and follows any other close that fails. */
  close(entry: A, reason: Reason | "late", onClosed?: () => void): void {
    const { resource } = entry;
    const { close, kill, extras } = this.#settings;
    entry.state = "retired";
    this.closing++;
    this.#closes?.began();
    this.#witness?.closing(resource, reason);
    const finish = (outcome: Outcome<unknown>): void => {
      const freeSlot = (): void => {
        this.closing--;
        if (!outcome.ok) this.#witness?.closeFailed(outcome.error, resource);
        onClosed?.();
        this.#closes?.ended();
      };
      if (extras?.afterClose === undefined) freeSlot();
      else extras.afterClose(resource, freeSlot);
    };
    if (kill !== undefined && entry.revokedWith) return this.#end("Killing", () => kill(resource), finish);
    this.#end(
      "Closing",
      () => closeResource(resource, close),
      (outcome) => {
        if (outcome.ok || kill === undefined) return finish(outcome);
        this.#witness?.closeFailed(outcome.error, resource);
        this.#end("Killing", () => kill(resource), finish);
      },
    );
  }

  /** Calls `onClosed` as each finishes. */
  closeAll(entries: readonly A[], reason: Reason, onClosed: () => void): void {
    // All are counted first, so that a close which re-enters the pool does not find the work finished.
    this.closing += entries.length;
    for (const entry of entries) entry.state = "retired";
    for (const entry of entries) {
      this.closing--;
      this.close(entry, reason, onClosed);
    }
  }

  #end(verb: string, work: () => unknown, then: (outcome: Outcome<unknown>) => void): void {
    const { label, closeTimeout = 0 } = this.#settings;
    const timedOut = (): Error =>
      timeoutError(`${verb} a resource${label.tag}`, closeTimeout, "closeTimeout");
    void after(attempt(work, { deadlines: this.#deadlines, timeout: closeTimeout, timedOut }), then);
  }

  #createTimeoutError(timeout: number): PoolError {
    const { label } = this.#settings;
    const earlier = this.#factoryFailure;
    const hint = earlier === undefined ? "" : `; before that it failed with: ${show(earlier.cause)}`;
    const message = `${label.kind}'s factory did not finish within ${timeout} ms${label.tag}${hint}`;
    return new PoolError("POOL_CREATE_TIMEOUT", message, earlier);
  }
}
