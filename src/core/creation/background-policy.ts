import { Alarm } from "../../internal/alarm.js";
import { after, attempt } from "../../internal/attempt.js";
import { readClock } from "../../internal/clock.js";
import type { Request } from "../config/settings.js";
import type { Caller } from "../slots/callers.js";
import type { Created } from "../slots/part.js";
import { Demand } from "./demand.js";
import { BasePolicy, type CreationPolicy } from "./policy.js";

/** The gap between paced creates without a `createTimeout`. It is the gap that `createPool` has by default. */
const DEFAULT_PACE_MS = 1000;

/**
 * The pool creates what its queue needs, and callers only wait: each takes the first resource to arrive. `Demand`
 * estimates the need. These bounds hold whatever it says, since a slow create may be slow because too many run:
 *
 * 1. A create begins only while more callers wait than creates run, not counting lost creates.
 * 2. After a create has succeeded, one extra create may begin beside an overdue one.
 * 3. After a create times out with no success since it began, and until one succeeds, a create begins only when
 *    none is running, or half a `createTimeout` after the latest.
 */
export class BackgroundPolicy<T extends object> extends BasePolicy<T> implements CreationPolicy<T> {
  /** Bound 2. For a new key, a success of any other key counts. */
  #mayAddExtra = this.state.shared.createTime !== undefined;
  /** Bound 3. */
  #hasTimedOut = false;
  /** Whether the waiters sit out a failure that leaves no resource; `undefined` until one has, since the latest success. */
  #retries: boolean | undefined;
  /** When a create first timed out. */
  #firstTimeoutAt = Infinity;
  readonly #demand = new Demand(this.parts);
  readonly #wake = new Alarm(this.state.shared.waits, () => this.parts.changed());

  get canCreate(): boolean {
    const { state, creator } = this.parts;
    // Creates that overlapped without end would put off for good the failure that the waiters are to get.
    const isLastTry = creator.isFailing && this.#retries === false && state.active === 0;
    if (state.free.empty === 0 || !creator.isOpen || (isLastTry && state.creating > 0)) return false;
    return !this.#hasTimedOut || this.#nextTryAfterTimeout <= readClock();
  }

  createNow(request: Request): Promise<T> | null {
    return request.neverQueues === true && this.hasRoom ? this.createFor(request) : null;
  }

  enqueue(request: Request): Caller<T> | null {
    const { state, callers } = this;
    const { maxWaiters } = state.settings;
    // `maxWaiters` leaves out those whom the slots without a resource could serve.
    const mayWait = callers.waiting < maxWaiters || callers.queued < maxWaiters + this.#slotsToCome;
    return mayWait ? callers.enqueue(request) : null;
  }

  review(): void {
    if (this.callers.promised > 0) this.slots.recheckIdle();
    this.state.shortfall = 0;
    this.#wake.set(this.#createWhatIsNeeded());
  }

  checkTimedOut(): void {
    this.slots.recheckIdle();
  }

  created({ outcome, startedAt }: Created<T>): void {
    const { settings, createTimes, creating } = this.state;
    this.#mayAddExtra = outcome.ok;
    if (outcome.ok) {
      this.#hasTimedOut = false;
      this.#retries = undefined;
      return;
    }
    const timedOut = startedAt + (settings.createTimeout || Infinity) <= readClock();
    if (timedOut && createTimes.latestSuccess <= startedAt) this.#hasTimedOut = true;
    if (timedOut) this.#firstTimeoutAt = Math.min(this.#firstTimeoutAt, readClock());
    // One lost packet is no verdict on a server. Creates that ran beside the first timeout may have met the same loss.
    if (timedOut && startedAt < this.#firstTimeoutAt && settings.retryCreate === undefined) return;
    // The first answer is needed while other creates run, since it decides whether more may join them.
    if (this.#waitsWithoutResources && (creating === 0 || this.#retries === undefined))
      this.#retryOrFail(outcome.error);
  }

  adopted(): void {
    this.#demand.createBegan();
  }

  get #slotsToCome(): number {
    const { capacity, active, rechecking, converting, budget } = this.state;
    return Math.min(capacity.target - active + rechecking + converting, budget.room());
  }

  /** Returns when to review again if nothing else happens. */
  #createWhatIsNeeded(): number {
    const { state, callers } = this;
    const { createTimes } = state;
    while (callers.queued > 0 && this.canCreate) {
      const uncovered = callers.queued - (state.creating + state.converting - createTimes.lost);
      const needed = Math.min(this.#demand.measure(), Math.max(uncovered, this.#mayAddExtra ? 1 : 0));
      if (needed === 0) return createTimes.nextOverdueAt;
      const startAt = this.#nextPacedStart;
      if (startAt > 0 && startAt > readClock()) return startAt;
      if (!state.budget.take()) {
        state.shortfall = startAt > 0 || this.#hasTimedOut ? 1 : Math.min(needed, state.free.empty);
        return createTimes.nextOverdueAt;
      }
      if (uncovered <= 0) this.#mayAddExtra = false;
      this.#demand.createBegan();
      this.parts.creator.createSpare();
    }
    this.#demand.stopSampling();
    const nextTry = this.#hasTimedOut && callers.queued > 0 ? this.#nextTryAfterTimeout : 0;
    return nextTry > 0 && nextTry > readClock() ? nextTry : Infinity;
  }

  get #nextTryAfterTimeout(): number {
    const { creating, createTimes, settings } = this.state;
    return creating === 0 ? 0 : createTimes.latestStart + settings.createTimeout / 2;
  }

  /**
   * While creates hang, or after every resource has died, the second half of the empty slots is filled at one per
   * `createTimeout / capacity`. Otherwise creates that hang could hold every slot when the server returns.
   * 0 if that does not apply.
   */
  get #nextPacedStart(): number {
    const { creating, free, active, capacity, createTimes, settings } = this.state;
    if (creating < free.empty) return 0;
    if (!createTimes.isHanging && !(active === 0 && this.parts.creator.hasSeenDeath)) return 0;
    const pace = settings.createTimeout < Infinity ? settings.createTimeout / capacity.target : 0;
    return createTimes.latestStart + (pace || DEFAULT_PACE_MS);
  }

  get #waitsWithoutResources(): boolean {
    return this.callers.queued > 0 && this.state.active === 0;
  }

  #retryOrFail(error: unknown): void {
    const { settings, createTimes, events } = this.state;
    const { retryCreate = () => createTimes.latestSuccess > -Infinity } = settings;
    void after(
      attempt<unknown>(() => retryCreate(error)),
      (answer) => {
        this.#retries = answer.ok && Boolean(answer.value);
        if (!this.#retries && this.#waitsWithoutResources && this.state.creating === 0)
          this.callers.rejectQueued(error);
        if (!answer.ok) events.emit("createError", answer.error);
        this.parts.changed();
      },
    );
  }
}
