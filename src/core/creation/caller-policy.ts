import { resumable, resume } from "../../internal/caller-context.js";
import { readClock } from "../../internal/clock.js";
import type { Request } from "../config/settings.js";
import { type Caller, carryOn } from "../slots/callers.js";
import type { Entry } from "../slots/entry.js";
import { BasePolicy, type CreationPolicy } from "./policy.js";

/** Go's policy: a caller takes a slot, fills or checks it in its own context, and waits for that very one. */
export class CallerPolicy<T extends object> extends BasePolicy<T> implements CreationPolicy<T> {
  readonly failsItsCaller = true;

  get canCreate(): boolean {
    return this.state.free.empty > 0 && this.parts.creator.isOpen;
  }

  createNow(request: Request): Promise<T> | null {
    return this.hasRoom ? this.createFor(request) : null;
  }

  enqueue(request: Request): Caller<T> | null {
    const { state, callers } = this;
    // A resource in a background check still counts as free.
    if (state.rechecking > callers.promised && callers.waiting === 0) return callers.enqueueAhead(request);
    return callers.waiting < state.settings.maxWaiters ? callers.enqueue(request) : null;
  }

  override promiseOf(caller: Caller<T>): Promise<T> {
    return resumable(caller.promise);
  }

  review(): void {
    const { callers, slots, creator } = this.parts;
    // Callers whose own resource failed leave the other idle ones alone only if they can create instead.
    if (callers.promised > 0 && !creator.isOpen) slots.recheckIdle();
    while (callers.queued > 0 && this.canCreate) {
      const caller = callers.shift(readClock());
      creator.reserve();
      resume(caller, () => creator.createFor(carryOn(caller)));
    }
  }

  override checkReturned(entry: Entry<T>): void {
    const { callers, slots } = this;
    // Callers who have sat out one check must not be tied to another that may hang.
    if (callers.promised > 0) return void slots.recheck(entry, "fresh");
    const waiter = callers.shift(entry.offeredAt);
    resume(waiter, () => this.parts.lender.check(entry, carryOn(waiter)));
  }
}
