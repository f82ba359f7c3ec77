import { after } from "../internal/attempt.js";
import { readClock } from "../internal/clock.js";
import type { Factory } from "../internal/resource.js";
import type { Announcer, DestroyReason } from "./config/events.js";
import { Loan } from "./lease.js";
import type { Lender } from "./lender.js";
import { Parts } from "./parts.js";
import type { Budget } from "./slots/budget.js";
import type { Verdict } from "./slots/checker.js";
import type { Entry } from "./slots/entry.js";
import { type Shared, State } from "./slots/state.js";
import { readStats, type ResourcePoolStats } from "./slots/stats.js";

export type Lending<T extends object> = Pick<Lender<T>, "get" | "put" | "putEntry" | "discard">;

/**
 * One pool: a `ResourcePool`, or one key of a `KeyedPool`. Its owner calls the parts directly, with checked arguments,
 * and never writes to `state`. The methods here are those that take several parts.
 */
export class Core<T extends object> extends Parts<T> {
  constructor(factory: Factory<T>, shared: Shared<T>, events: Announcer<T>, budget?: Budget<T>) {
    super(factory, new State(shared, events, budget));
  }

  /** For a resource that has just come from `get`. Its holder sees it as `shownAs`. */
  lease(resource: T, shownAs = resource): Loan<T> {
    const entry = this.state.shared.entries.get(resource) as Entry<T>;
    // Through a `get` that a program has replaced, the loan was a plain one until now.
    if (entry.state === "guessed") this.revoker.isLent(entry);
    return new Loan(entry, shownAs, this.state.loans, this.lender);
  }

  evict(resource: T, force: boolean): boolean {
    const { state, slots, revoker } = this;
    const entry = this.state.loans.find(resource);
    if (entry === undefined || entry.state === "retired") return false;
    if (force && revoker.isLent(entry)) {
      revoker.evict(entry);
      return true;
    }
    if (entry.retiresFor !== null || entry.generation !== state.generation) return false;
    entry.retiresFor = "evict";
    if (entry.isIdle) this.retire(slots.take(entry), "evict");
    return true;
  }

  stats(): ResourcePoolStats {
    return readStats(this.state, this.callers);
  }

  /** Refuses new callers, and calls `onDrained` when the last slot has gone and no timer is left. */
  close(onDrained?: () => void): void {
    this.resizer.close(() => {
      this.stop();
      onDrained?.();
    });
  }

  /** Ends an open loan, for a `close` with `force`. */
  revoke(entry: Entry<T>): void {
    this.revoker.revoke(entry, "close", this.callers.closedError());
  }

  /** Clears the timers that outlive the last resource. */
  stop(): void {
    this.creator.stop();
    this.expiry.prune();
    this.state.shared.openLoans.stop();
  }

  // The rest is for pools that share a budget.

  /** Whether it has no resource, no caller and no backoff running. */
  get isUnused(): boolean {
    const { state, callers, creator } = this;
    return state.filled + callers.pending === 0 && (state.capacity.closed || !creator.isPaused);
  }

  /** Takes a resource, idle or just returned, for `retire` or another's `adopt`. Says why it is only fit to retire. */
  withdraw(entry: Entry<T>): Verdict {
    const { slots, checker } = this;
    if (entry.isIdle) slots.take(entry);
    const now = readClock();
    return checker.wear(entry, now) ?? checker.age(entry, now);
  }

  retire(entry: Entry<T>, reason: DestroyReason): void {
    this.slots.retire(entry, reason, true);
  }

  /**
   * Converts a resource withdrawn from `giver`, in place of a create. It moves to an empty slot here before it
   * leaves its own, so that its room is never free. `onFailure` must retire it.
   */
  adopt(
    entry: Entry<T>,
    giver: Core<T>,
    rekey: () => unknown,
    onFailure: (why: DestroyReason) => void,
  ): void {
    const { state, slots, checker, policy } = this;
    state.converting++;
    state.free.removeEmpty();
    policy.adopted?.();
    giver.slots.surrender(entry);
    state.add(entry);
    const finish = (failure: Verdict): void => {
      state.converting--;
      if (failure === null) slots.deliver(entry, undefined);
      else onFailure(failure);
    };
    void after(checker.run("rekey", entry, rekey), (failure) =>
      after(failure ?? checker.examine(entry), finish),
    );
  }
}
