import { Alarm } from "../../internal/alarm.js";
import { after, attempt } from "../../internal/attempt.js";
import { readClock } from "../../internal/clock.js";
import type { Request } from "../config/settings.js";
import type { Caller } from "../slots/callers.js";
import type { Entry } from "../slots/entry.js";
import { type Created, Part } from "../slots/part.js";
import { Demand } from "./demand.js";
import type { CreationPolicy, CoreParts } from "./policy.js";

/** The pace without a `createTimeout`: that which `createPool` has by default. */
const DEFAULT_PACE_MS = 1000;

/** The pool creates what its queue needs, and callers only wait: each takes the first resource to arrive. */
export class BackgroundPolicy<T extends object> extends Part<T, CoreParts<T>> implements CreationPolicy<T> {
  #hasSucceeded = false;
  /** Whether the waiters are expected to sit out the next failure that leaves no resource. */
  #retries = false;
  readonly #demand = new Demand(this.parts);
  readonly #wake = new Alarm(this.state.shared.waits, () => this.parts.changed());

  get canCreate(): boolean {
    const { state, creator } = this.parts;
    // Creates that overlapped without end would put off for good the failure that the waiters are to get.
    const isLastTry = creator.isFailing && !this.#retries && state.active === 0;
    return state.free.empty > 0 && creator.isOpen && !(isLastTry && state.creating > 0);
  }

  createsFor({ neverQueues }: Request): boolean {
    return neverQueues === true && this.callers.queued === 0 && this.canCreate;
  }

  enqueue(request: Request): Caller<T> | null {
    const { state, callers } = this;
    const { maxWaiters } = state.settings;
    // `maxWaiters` leaves out those whom the slots without a resource could serve.
    const mayWait = callers.waiting < maxWaiters || callers.queued < maxWaiters + this.#slotsToCome;
    return mayWait ? callers.enqueue(request) : null;
  }

  /** Nothing ever runs in a waiter's context, which saves it a microtask. */
  promiseOf(caller: Caller<T>): Promise<T> {
    return caller.promise;
  }

  review(): void {
    if (this.callers.promised > 0) this.slots.recheckIdle();
    this.state.shortfall = 0;
    this.#wake.set(this.#createWhatIsNeeded());
  }

  checkReturned(entry: Entry<T>): void {
    void this.slots.recheck(entry, "fresh");
  }

  checkTimedOut(): void {
    this.slots.recheckIdle();
  }

  created({ outcome }: Created): void {
    if (outcome.ok) {
      this.#hasSucceeded = true;
      this.#retries = this.state.settings.retryCreate === undefined;
    } else if (this.#isBare) {
      this.askToRetry(outcome.error, (retries) => {
        this.#retries = retries;
        if (!retries && this.#isBare) this.callers.rejectQueued(outcome.error);
      });
    }
  }

  adopted(): void {
    this.#demand.met();
  }

  protected begin(): void {
    this.#demand.met();
    this.parts.creator.createSpare();
  }

  get #slotsToCome(): number {
    const { capacity, active, rechecking, converting, budget } = this.state;
    return Math.min(capacity.target - active + rechecking + converting, budget.room());
  }

  /** Returns when to look again if nothing else happens. */
  #createWhatIsNeeded(): number {
    const { state, callers } = this;
    const { createTimes } = state;
    while (callers.queued > 0 && this.canCreate) {
      const needed = this.#demand.measure();
      if (needed === 0) return createTimes.nextOverdueAt;
      const startAt = this.nextStart;
      if (startAt > 0 && startAt > readClock()) return startAt;
      if (!state.budget.take()) {
        state.shortfall = startAt > 0 ? 1 : Math.min(needed, state.free.empty);
        return createTimes.nextOverdueAt;
      }
      this.begin();
    }
    this.#demand.rest();
    return Infinity;
  }

  /**
   * When the next create may begin; 0 unless there is a doubt that the server answers. A create that hangs keeps
   * its slot until `createTimeout`, so a pool that spent every slot on such creates could not see its return.
   */
  protected get nextStart(): number {
    const { creating, free, active, capacity, createTimes, settings } = this.state;
    const { hangingSince, latestStart } = createTimes;
    if (hangingSince === Infinity && !(active === 0 && this.parts.creator.hasSeenDeath)) return 0;
    const longestPause = settings.backoff?.max ?? 0;
    // The second half of the room is spent at a pace that would make all of it last a `createTimeout`.
    const pace = settings.createTimeout < Infinity ? settings.createTimeout / capacity.target : 0;
    if (creating >= free.empty) return latestStart + (pace || DEFAULT_PACE_MS);
    // A create beside an overdue one backs off: it waits as long as the trouble had lasted at the latest.
    if (this.callers.queued > creating) return 0;
    return latestStart + Math.min(latestStart - hangingSince, longestPause);
  }

  /** Whether somebody waits, with no resource in existence or on its way. */
  get #isBare(): boolean {
    const { state, callers } = this;
    return callers.queued > 0 && state.active + state.creating === 0;
  }

  protected askToRetry(error: unknown, act: (retries: boolean) => void): void {
    const { retryCreate = () => this.#hasSucceeded } = this.state.settings;
    void after(
      attempt<unknown>(() => retryCreate(error)),
      (answer) => {
        act(answer.ok && Boolean(answer.value));
        if (!answer.ok) this.state.events.emit("createError", answer.error);
        this.parts.changed();
      },
    );
  }
}
