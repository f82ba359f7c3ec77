import { after, attempt, type Outcome } from "../../internal/attempt.js";
import type { Request } from "../config/settings.js";
import type { Caller } from "../slots/callers.js";
import type { Entry } from "../slots/entry.js";
import { Part } from "../slots/part.js";
import { Demand } from "./demand.js";
import type { CreationPolicy, CoreParts } from "./policy.js";

/** The pool creates what its queue needs, and callers only wait: each takes the first resource to arrive. */
export class BackgroundPolicy<T extends object> extends Part<T, CoreParts<T>> implements CreationPolicy<T> {
  #hasSucceeded = false;
  /** Whether the waiters are expected to sit out the next failure that leaves no resource. */
  #retries = false;
  readonly #demand = new Demand(this.parts);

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
    const mayWait =
      callers.waiting < maxWaiters ||
      callers.queued < maxWaiters + state.capacity.target - state.active + state.rechecking;
    return mayWait ? callers.enqueue(request) : null;
  }

  /** Nothing ever runs in a waiter's context, which saves it a microtask. */
  promiseOf(caller: Caller<T>): Promise<T> {
    return caller.promise;
  }

  review(): void {
    const { state, callers, slots, creator } = this.parts;
    if (callers.promised > 0) slots.recheckIdle();
    state.shortfall = 0;
    while (callers.queued > 0 && this.canCreate) {
      const needed = this.#demand.measure();
      if (needed === 0) return;
      if (!state.budget.take()) {
        state.shortfall = Math.min(needed, state.free.empty);
        return;
      }
      this.#demand.met(1);
      creator.createSpare();
    }
    this.#demand.rest();
  }

  checkReturned(entry: Entry<T>): void {
    void this.slots.recheck(entry, "fresh");
  }

  checkTimedOut(): void {
    this.slots.recheckIdle();
  }

  created(outcome: Outcome<unknown>): void {
    if (outcome.ok) {
      this.#hasSucceeded = true;
      this.#retries = this.state.settings.retryCreate === undefined;
    } else if (this.#isBare) {
      this.#retryOrReject(outcome.error);
    }
  }

  standIn(count: 1 | -1): void {
    this.#demand.met(count);
  }

  /** Whether somebody waits, with no resource in existence or on its way. */
  get #isBare(): boolean {
    const { state, callers } = this;
    return callers.queued > 0 && state.active + state.creating === 0;
  }

  #retryOrReject(error: unknown): void {
    const { state, callers } = this;
    const { retryCreate = () => this.#hasSucceeded } = state.settings;
    void after(
      attempt<unknown>(() => retryCreate(error)),
      (answer) => {
        this.#retries = answer.ok && Boolean(answer.value);
        if (!this.#retries && this.#isBare) callers.rejectQueued(error);
        if (!answer.ok) state.events.emit("createError", answer.error);
        this.parts.changed();
      },
    );
  }
}
