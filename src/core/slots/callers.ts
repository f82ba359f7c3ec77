import { closedError, isTimeout, PoolError, timeoutError } from "../../internal/errors.js";
import { WaitQueue } from "../../internal/wait-queue.js";
import type { Waiter, WaitPolicy } from "../../internal/waiter.js";
import type { Request } from "../config/settings.js";
import type { Entry } from "./entry.js";
import type { OpenLoans } from "./open-loans.js";
import type { State } from "./state.js";

export type Caller<T> = Waiter<T, Request>;

interface CallersWatcher<T> {
  changed(): void;
  readonly revoker: { watch(entry: Entry<T>, request: Request): unknown };
}

/**
 * The callers who have no resource yet, and the one step that lends them one. A caller is in one of three
 * queues, and its timeout and signal follow it from one to the next.
 */
export class Callers<T extends object> {
  /** Found nothing free. These are the waiters that the statistics and `maxWaiters` count. */
  readonly #waiters: WaitQueue<T, Request>;
  /** Would have had a slot, but its resource failed or is in a background check. Served first. */
  readonly #promised: WaitQueue<T, Request>;
  /** Hold a slot, and wait for their own check or create. */
  readonly #preparing: WaitQueue<T, Request>;
  /** Set once a `close` has been given up: nobody is served any more. */
  #abandoned = false;
  readonly #state: State<T>;
  readonly #openLoans: OpenLoans<T>;
  /** Whether every loan has a deadline. */
  readonly #watchesAll: boolean;
  /** Whether every loan takes the slow path: for that, or for an extension's `lent`. */
  #reportsAll: boolean;
  readonly #watcher: CallersWatcher<T>;

  constructor(state: State<T>, watcher: CallersWatcher<T>) {
    this.#state = state;
    this.#openLoans = state.shared.openLoans;
    this.#watchesAll = state.settings.leakThreshold + state.settings.loanTimeout > 0;
    this.#reportsAll = this.#watchesAll;
    this.#watcher = watcher;
    const policy: WaitPolicy = {
      timeoutError: (waited, unmoved) => this.#timeoutError(waited, unmoved),
      gaveUp: (error, timedOut) => {
        // `AbortSignal.timeout` is a deadline too.
        const counts = timedOut || isTimeout(error);
        // First, since a key that the change leaves unused is forgotten with the counts that it has.
        if (counts) state.counters.timeouts++;
        watcher.changed();
        if (counts) state.events.counted("timeout");
        if (timedOut) state.events.emit("timeout", this.refuse(error as PoolError));
      },
    };
    const { waits } = state.shared;
    const inQueue: WaitPolicy = { ...policy, abortError: () => state.extension.queueAbortError };
    this.#waiters = new WaitQueue(waits, inQueue);
    this.#promised = new WaitQueue(waits, inQueue);
    this.#preparing = new WaitQueue(waits, policy);
  }

  /** For an extension that has `lent`. */
  reportAll(): void {
    this.#reportsAll = true;
  }

  get waiting(): number {
    return this.#waiters.size;
  }

  get promised(): number {
    return this.#promised.size;
  }

  /** Callers without a slot. */
  get queued(): number {
    return this.#waiters.size + this.#promised.size;
  }

  get pending(): number {
    return this.queued + this.#preparing.size;
  }

  /** When the call that is next in turn began. */
  get waitingSince(): number {
    return (this.#promised.first() ?? this.#waiters.first())?.startedAt ?? Infinity;
  }

  /** The promised callers, in order of arrival. */
  listPromised(): Caller<T>[] {
    return this.#promised.toArray();
  }

  /** The waiters, in order of arrival. */
  listWaiters(): Caller<T>[] {
    return this.#waiters.toArray();
  }

  enqueue(request: Request): Caller<T> {
    return this.#waiters.join(request);
  }

  /** Queues a caller among the promised, who are served before the waiters. */
  enqueueAhead(request: Request): Caller<T> {
    return this.#promised.join(request);
  }

  /** For a caller who has just taken a slot. */
  prepare(request: Request): Caller<T> {
    const caller = this.#preparing.join(this.#state.extension.termsInSlot?.(request) ?? request);
    if (this.#abandoned) caller.abort(this.refusal());
    return caller;
  }

  /** Takes the next caller out of the queue, which must not be empty, to be given a slot. */
  shift(now: number): Caller<T> {
    return this.#promised.size > 0 ? (this.#promised.shift() as Caller<T>) : this.shiftWaiter(now);
  }

  /** The same, passing over the promised. */
  shiftWaiter(now: number): Caller<T> {
    const waiter = this.#waiters.shift() as Caller<T>;
    const { counters, extension } = this.#state;
    counters.waitCount++;
    counters.waitTime += now - waiter.since;
    extension.waited?.(now - waiter.since);
    return waiter;
  }

  /** Lends a resource that has just been offered to the next caller in the queue. */
  serveNext(entry: Entry<T>): void {
    this.serve(this.shift(entry.offeredAt), entry, entry.offeredAt);
  }

  /** Lends to a caller who has left its queue. */
  serve(caller: Caller<T>, entry: Entry<T>, now: number): void {
    caller.resolve(entry.resource);
    this.lend(entry, caller.terms, now, caller);
  }

  /** There is no `caller` if the resource was there for the taking. */
  lend(entry: Entry<T>, request: Request, now: number, caller?: Caller<T>): void {
    const state = this.#state;
    state.loans.lend(entry);
    this.#openLoans.began(entry, request, now);
    entry.uses++;
    if (state.loans.inUse >= state.capacity.target) state.counters.exhausted++;
    if (state.isShared) state.budget.lent(entry);
    if (this.#reportsAll || request.isWatched === true || state.events.hasListeners)
      this.#report(entry, request, caller);
  }

  /** Counts `count` callers who are being rejected with `error`, which it returns. A factory's error is no refusal. */
  refuse<Reason>(error: Reason, count = 1): Reason {
    if (!(error instanceof PoolError) || count === 0) return error;
    this.#state.counters.rejections += count;
    this.#state.shared.rejections += count;
    this.#state.events.refused(error, count);
    return error;
  }

  rejectQueued(error: unknown): void {
    this.refuse(error, this.queued);
    this.#promised.rejectAll(error);
    this.#waiters.rejectAll(error);
  }

  /** Rejects everyone, for a `close` that has been given up. */
  abandon(): void {
    const error = this.closedError();
    this.#abandoned = true;
    this.rejectQueued(error);
    this.#preparing.rejectAll(this.refuse(error, this.#preparing.size));
  }

  /** What the slots are doing, for an error message. */
  describe(): string {
    const { loans, creating, checking, life, capacity, budget } = this.#state;
    let text = `${loans.inUse} in use, ${creating} creating, ${this.waiting} waiting`;
    if (checking > 0) text += `, ${checking} being checked`;
    if (life.closing > 0) text += `, ${life.closing} closing`;
    return `${text}, capacity ${capacity.size}${budget.describe().text}`;
  }

  closedError(): PoolError {
    return closedError(this.#state.settings.label);
  }

  /** For one caller who finds the pool closed. */
  refusal(): PoolError {
    return this.refuse(this.closedError());
  }

  queueFullError(): PoolError {
    const { settings, life } = this.#state;
    const { kind, tag } = settings.label;
    const message = `${kind}'s queue is full${tag}: maxWaiters is ${settings.maxWaiters} (${this.describe()})`;
    return this.refuse(new PoolError("POOL_QUEUE_FULL", message, life.failure));
  }

  #report(entry: Entry<T>, request: Request, caller: Caller<T> | undefined): void {
    const { events, extension } = this.#state;
    if (this.#watchesAll || request.isWatched === true) this.#watcher.revoker.watch(entry, request);
    if (events.hasListeners)
      events.emit("get", entry.resource, entry.lentAt - ((caller ?? request).startedAt ?? entry.lentAt));
    extension.lent?.(entry, request);
    if (request.loanSignal !== undefined) entry.watch?.revokeIfAborted();
  }

  #timeoutError(waited: number, unmoved: boolean): PoolError {
    const { settings, loans, capacity, life, budget } = this.#state;
    const { kind, tag } = settings.label;
    const isFull = loans.inUse >= capacity.target;
    const stuck = unmoved && (isFull || budget.describe().isStuck);
    // A key that is full waits for its own loans, and any other for those of the whole budget.
    const own = stuck && isFull ? budget.oldestLoan?.() : undefined;
    const oldest = stuck ? (own ?? this.#openLoans.oldest.describe()) : undefined;
    return timeoutError(`${kind}.get${tag}`, waited, this.describe(), {
      failure: life.failure,
      stuck,
      oldest,
    });
  }
}

/** The terms on which a caller's wait goes on in another queue. */
export function carryOn<T>(caller: Caller<T>): Request {
  return { ...caller.terms, startedAt: caller.startedAt };
}
