import { type Abortable, unwatch, watch } from "./abort.js";
import type { Deadline, Deadlines, Expirable } from "./deadlines.js";
import { isQueued, OrderedQueue, type Queued } from "./ordered-queue.js";
import type { Terms } from "./wait-options.js";

export interface WaitPolicy {
  /** The error for a wait that has timed out after `waited` ms. The waiter has left the queue. */
  timeoutError(waited: number): Error;
  /** Called after a waiter has been rejected for its timeout or its signal. */
  gaveUp?(error: unknown, timedOut: boolean): void;
}

/** One pending call. Whoever takes it out of its queue settles it. */
export class Waiter<V, Asked extends Terms = Terms>
  implements Queued<Waiter<V, Asked>>, Expirable, Abortable
{
  // `declare` spares each field a first store of `undefined`, which would also box the numbers.
  declare readonly rank: number;
  /** When it joined the queue. */
  declare readonly since: number;
  declare readonly terms: Asked;
  declare readonly queue: WaitQueue<V, Asked>;
  declare readonly promise: Promise<V>;
  declare resolve: (value: V | PromiseLike<V>) => void;
  declare reject: (reason: unknown) => void;
  arrival = 0;
  position = -1;
  prev: Waiter<V, Asked> | null = null;
  next: Waiter<V, Asked> | null = null;
  deadline: Deadline | null = null;

  constructor(queue: WaitQueue<V, Asked>, terms: Asked) {
    this.rank = 0 - terms.priority; // Not `-priority`: -0 is a boxed number.
    this.since = performance.now();
    this.terms = terms;
    this.queue = queue;
    this.promise = new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
  }

  /** When the call began, which is before `since` if this wait carries on an earlier one. */
  get startedAt(): number {
    return this.terms.startedAt ?? this.since;
  }

  get isWaiting(): boolean {
    return isQueued(this);
  }

  /** Leaves the queue, if still in it, and says whether it was. */
  leave(): boolean {
    if (!this.isWaiting) return false;
    this.queue.remove(this);
    return true;
  }

  expire(): void {
    if (this.leave()) this.#giveUp(this.queue.policy.timeoutError(performance.now() - this.startedAt), true);
  }

  abort(reason: unknown): void {
    if (this.leave()) this.#giveUp(reason, false);
  }

  #giveUp(error: unknown, timedOut: boolean): void {
    this.reject(error);
    this.queue.policy.gaveUp?.(error, timedOut);
  }
}

/**
 * Waiters by priority, then by arrival. A waiter has its deadline and its abort watch exactly as
 * long as it is in the queue, so neither can fire once it has been served.
 */
export class WaitQueue<V, Asked extends Terms = Terms> {
  readonly policy: WaitPolicy;
  readonly #waiters = new OrderedQueue<Waiter<V, Asked>>();
  readonly #deadlines: Deadlines;

  constructor(deadlines: Deadlines, policy: WaitPolicy) {
    this.#deadlines = deadlines;
    this.policy = policy;
  }

  get size(): number {
    return this.#waiters.size;
  }

  /** Adds a waiter. One whose signal has already aborted gives up at once. */
  join(terms: Asked): Waiter<V, Asked> {
    const waiter = new Waiter(this, terms);
    if (this.#waiters.size === 0) this.#deadlines.hold();
    this.#waiters.add(waiter);
    if (terms.timeout > 0) waiter.deadline = this.#deadlines.add(waiter.startedAt + terms.timeout, waiter);
    const { signal } = terms;
    if (signal !== undefined) {
      watch(signal, waiter);
      if (signal.aborted) waiter.abort(signal.reason);
    }
    return waiter;
  }

  first(): Waiter<V, Asked> | null {
    return this.#waiters.first();
  }

  shift(): Waiter<V, Asked> | null {
    const waiter = this.#waiters.first();
    if (waiter !== null) this.remove(waiter);
    return waiter;
  }

  remove(waiter: Waiter<V, Asked>): void {
    this.#waiters.remove(waiter);
    if (waiter.deadline !== null) this.#deadlines.cancel(waiter.deadline);
    if (waiter.terms.signal !== undefined) unwatch(waiter.terms.signal, waiter);
    if (this.#waiters.size === 0) this.#deadlines.release();
  }

  resolveAll(value: V): void {
    for (let waiter = this.shift(); waiter !== null; waiter = this.shift()) waiter.resolve(value);
  }

  rejectAll(error: unknown): void {
    for (let waiter = this.shift(); waiter !== null; waiter = this.shift()) waiter.reject(error);
  }
}
