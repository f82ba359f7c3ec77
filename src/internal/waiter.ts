import type { Abortable } from "./abort.js";
import { readClock } from "./clock.js";
import type { Deadline, Expirable } from "./deadlines.js";
import { isQueued, type Queued } from "./ordered-queue.js";
import type { Terms } from "./wait-options.js";

export interface WaitPolicy {
  /**
   * The error for a wait that has timed out after `waited` ms, and has left the queue. `unmoved` says that
   * nobody in the queue was served in that time.
   */
  timeoutError(waited: number, unmoved: boolean): Error;
  /** The timeout that a waiter gets in place of its signal's reason. */
  abortError?(): Error | undefined;
  /** Called after a waiter has been rejected for its timeout or its signal. */
  gaveUp?(error: unknown, timedOut: boolean): void;
}

/** A wait queue, as its members see it. */
interface Line<Member> {
  readonly policy: WaitPolicy;
  remove(member: Member): void;
  hasMovedFor(member: Member): boolean;
}

/** One pending call. Whoever takes it out of its queue settles it. */
export class Waiter<V, Asked extends Terms = Terms>
  implements Queued<Waiter<V, Asked>>, Expirable, Abortable
{
  // `declare` leaves each field to one store in the constructor, which V8 can then inline.
  declare readonly rank: number;
  /** When it joined the queue. */
  declare readonly since: number;
  declare readonly terms: Asked;
  declare readonly queue: Line<Waiter<V, Asked>>;
  declare readonly promise: Promise<V>;
  declare readonly resolve: (value: V | PromiseLike<V>) => void;
  declare arrival: number;
  declare position: number;
  declare prev: Waiter<V, Asked> | null;
  declare next: Waiter<V, Asked> | null;
  /** `null` if it has no timeout, or is in its queue's cohort. */
  declare deadline: Deadline | null;

  constructor(queue: Line<Waiter<V, Asked>>, terms: Asked, since: number) {
    let resolve!: this["resolve"];
    const promise = new Promise<V>((settle) => (resolve = settle));
    this.rank = 0 - terms.priority; // Not `-priority`: -0 is a boxed number.
    this.since = since;
    this.terms = terms;
    this.queue = queue;
    this.promise = promise;
    this.resolve = resolve;
    this.arrival = 0;
    this.position = -1;
    this.prev = this.next = this.deadline = null;
  }

  /** When the call began, which is before `since` if this wait carries on an earlier one. */
  get startedAt(): number {
    return this.terms.startedAt ?? this.since;
  }

  get isTimed(): boolean {
    return this.terms.timeout > 0 && this.terms.timeout < Infinity;
  }

  get due(): number {
    return this.startedAt + this.terms.timeout;
  }

  get isWaiting(): boolean {
    return isQueued(this);
  }

  /** Goes through `resolve`, since keeping the promise's own `reject` would cost each waiter 72 bytes. */
  reject(reason: unknown): void {
    const refusal = { then: (_: unknown, reject: (reason: unknown) => void) => reject(reason) };
    this.resolve(refusal as PromiseLike<V>);
  }

  /**
   * Rejects with an error whose stack names the functions that await this call. V8 finds those only from
   * a reaction that their promise is waiting for, and it starts to wait one microtask after `resolve`.
   */
  rejectWithStack(error: Error): void {
    const raise = (): never => {
      if (error instanceof Error) (Error as Partial<ErrorConstructor>).captureStackTrace?.(error);
      throw error;
    };
    this.resolve(Promise.resolve().then().then(raise));
  }

  /** Leaves the queue, if still in it, and says whether it was. */
  leave(): boolean {
    if (!this.isWaiting) return false;
    this.queue.remove(this);
    return true;
  }

  expire(): void {
    if (!this.leave()) return;
    const { policy } = this.queue;
    const error = policy.timeoutError(readClock() - this.startedAt, !this.queue.hasMovedFor(this));
    this.rejectWithStack(error);
    policy.gaveUp?.(error, true);
  }

  abort(reason: unknown): void {
    if (!this.leave()) return;
    const error = this.queue.policy.abortError?.() ?? reason;
    this.reject(error);
    this.queue.policy.gaveUp?.(error, error !== reason);
  }
}
