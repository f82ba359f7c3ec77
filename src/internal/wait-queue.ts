import { unwatch, watch } from "./abort.js";
import { readClock } from "./clock.js";
import type { Deadline, Deadlines } from "./deadlines.js";
import { OrderedQueue } from "./ordered-queue.js";
import { abortedSignal, type Terms } from "./wait-options.js";
import { Waiter, type WaitPolicy } from "./waiter.js";

/**
 * Waiters by priority, then by arrival. A waiter is timed and its signal watched exactly as
 * long as it is in the queue, so neither can end a wait once it has been served.
 */
export class WaitQueue<V, Asked extends Terms = Terms> {
  readonly policy: WaitPolicy;
  readonly #waiters = new OrderedQueue<Waiter<V, Asked>>();
  readonly #deadlines: Deadlines;
  /**
   * The cohort is the earliest waiters, for as long as they are served and due in the order they came, as
   * with one priority and one timeout. They share a deadline, so that a hand-off touches none.
   */
  #cohortSize = 0;
  /** Never due later than the oldest member. It may be due earlier, and is then planned again. */
  #cohortDeadline: Deadline | null = null;
  /** Nobody has been served since the waiters with this `arrival` or a later one came. */
  #unmovedFrom = 0;

  constructor(deadlines: Deadlines, policy: WaitPolicy) {
    this.#deadlines = deadlines;
    this.policy = policy;
  }

  get size(): number {
    return this.#waiters.size;
  }

  /** Adds a waiter. One whose signal has already aborted gives up at once. */
  join(terms: Asked): Waiter<V, Asked> {
    const waiter = new Waiter(this, terms, readClock());
    if (this.#waiters.size === 0) {
      this.#unmovedFrom = 0;
      this.#deadlines.hold();
    }
    this.#deadlines.follow();
    this.#waiters.add(waiter);
    if (waiter.isTimed) this.#time(waiter);
    if (terms.signal !== undefined) watchSignals(waiter, terms.signal);
    return waiter;
  }

  first(): Waiter<V, Asked> | null {
    return this.#waiters.first();
  }

  shift(): Waiter<V, Asked> | null {
    const waiter = this.#waiters.first();
    if (waiter === null) return null;
    this.#unmovedFrom = this.#waiters.arrivals;
    this.remove(waiter);
    return waiter;
  }

  /** Every waiter, in order of arrival. */
  toArray(): Waiter<V, Asked>[] {
    return this.#waiters.toArray();
  }

  hasMovedFor(waiter: Waiter<V, Asked>): boolean {
    return waiter.arrival < this.#unmovedFrom;
  }

  remove(waiter: Waiter<V, Asked>): void {
    this.#waiters.remove(waiter);
    if (waiter.deadline !== null) this.#deadlines.cancel(waiter.deadline);
    else if (waiter.isTimed && --this.#cohortSize === 0) this.#deadlines.cancel(this.#cohortDeadline);
    if (waiter.terms.signal !== undefined) unwatchSignals(waiter, waiter.terms.signal);
    if (this.#waiters.size === 0) this.#deadlines.release();
  }

  resolveAll(value: V): void {
    for (let waiter = this.shift(); waiter !== null; waiter = this.shift()) waiter.resolve(value);
  }

  rejectAll(error: unknown): void {
    for (let waiter = this.shift(); waiter !== null; waiter = this.shift()) waiter.reject(error);
  }

  /** Gives a waiter that has just been added a place in the cohort, or a deadline of its own. */
  #time(waiter: Waiter<V, Asked>): void {
    const { prev } = waiter;
    const allInCohort = this.#cohortSize === this.#waiters.size - 1;
    if (this.#waiters.size === 1) {
      this.#cohortSize = 1;
      this.#planCohort();
    } else if (allInCohort && prev !== null && prev.due <= waiter.due) {
      this.#cohortSize++;
    } else {
      waiter.deadline = this.#deadlines.add(waiter.due, waiter);
    }
  }

  #planCohort(): void {
    const oldest = (): Waiter<V, Asked> => this.#waiters.runHead as Waiter<V, Asked>;
    const { due } = oldest();
    this.#deadlines.cancel(this.#cohortDeadline);
    this.#cohortDeadline = this.#deadlines.add(due, {
      expire: () => {
        try {
          if (oldest().due === due) oldest().expire();
        } finally {
          if (this.#cohortSize > 0) this.#planCohort();
        }
      },
    });
  }
}

function watchSignals<V, Asked extends Terms>(waiter: Waiter<V, Asked>, signal: AbortSignal): void {
  const { secondSignal } = waiter.terms;
  watch(signal, waiter);
  if (secondSignal !== undefined) watch(secondSignal, waiter);
  const aborted = abortedSignal(waiter.terms);
  if (aborted !== undefined) waiter.abort(aborted.reason);
}

function unwatchSignals<V, Asked extends Terms>(waiter: Waiter<V, Asked>, signal: AbortSignal): void {
  const { secondSignal } = waiter.terms;
  unwatch(signal, waiter);
  if (secondSignal !== undefined) unwatch(secondSignal, waiter);
}
