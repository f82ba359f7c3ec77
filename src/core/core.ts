import { after } from "../internal/attempt.js";
import { readClock } from "../internal/clock.js";
import type { Factory } from "../internal/resource.js";
import type { Terms } from "../internal/wait-options.js";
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

/** All that can be asked of one pool: a `ResourcePool`, or one key of a `KeyedPool`. Arguments come checked. */
export class Core<T extends object> {
  /** To be read, never written, from outside. */
  readonly books: Readonly<State<T>>;
  /** The two ends of a loan. They are called directly, since one more step would cost a loan a twentieth. */
  readonly lender: Lending<T>;
  readonly #parts: Parts<T>;

  constructor(factory: Factory<T>, shared: Shared<T>, events: Announcer<T>, budget?: Budget<T>) {
    this.#parts = new Parts(factory, new State(shared, events, budget));
    this.books = this.#parts.state;
    this.lender = this.#parts.lender;
  }

  /** For a resource that has just come from `get`. */
  lease(resource: T): Loan<T> {
    const entry = this.books.shared.entries.get(resource) as Entry<T>;
    // Through a `get` that a program has replaced, the loan was a plain one until now.
    if (entry.state === "guessed") this.#parts.revoker.isLent(entry);
    return new Loan(entry, this.books.loans, this.#parts.lender);
  }

  evict(resource: T, force: boolean): boolean {
    const { state, slots, revoker } = this.#parts;
    const entry = this.books.loans.find(resource);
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

  /** The first half of `refresh`. It returns the second, which must be called. */
  outdate(): () => void {
    return this.#parts.slots.outdate();
  }

  /** Returns a promise if there is a shrink to wait for. */
  resize(size: number, terms: Terms): Promise<void> | undefined {
    return this.#parts.resizer.resize(size, terms);
  }

  setIdleTimeout(idleTimeout: number): void {
    this.#parts.expiry.setIdleTimeout(idleTimeout);
  }

  ready(call: "warm" | "probe", terms: Terms): Promise<void> {
    return this.#parts.readiness[call](terms);
  }

  stats(): ResourcePoolStats {
    return readStats(this.#parts.state, this.#parts.callers);
  }

  describe(): string {
    return this.#parts.callers.describe();
  }

  /** Refuses new callers, and calls `onDrained` when the last slot has gone and no timer is left. */
  close(onDrained?: () => void): void {
    this.#parts.resizer.close(() => {
      this.stop();
      onDrained?.();
    });
  }

  /** Rejects every caller, for a `close` that has been given up. `review` must follow. */
  abandon(): void {
    this.#parts.callers.abandon();
  }

  /** Ends an open loan, for a `close` with `force`. */
  revoke(entry: Entry<T>): void {
    this.#parts.revoker.revoke(entry, "close", this.#parts.callers.closedError());
  }

  closeDoubtful(): Promise<void> {
    return this.#parts.revoker.closeDoubtful();
  }

  /** Acts on a change that came from outside, such as room in the budget. */
  review(): void {
    this.#parts.changed();
  }

  /** Clears the timers that outlive the last resource. */
  stop(): void {
    this.#parts.creator.stop();
    this.#parts.expiry.prune();
    this.books.shared.openLoans.stop();
  }

  // The rest is for pools that share a budget.

  get queued(): number {
    return this.#parts.callers.queued;
  }

  get waitingSince(): number {
    return this.#parts.callers.waitingSince;
  }

  /** Whether it has no resource, no caller and no backoff running. */
  get isUnused(): boolean {
    const { state, callers, creator } = this.#parts;
    return state.filled + callers.pending === 0 && (state.capacity.closed || !creator.isPaused);
  }

  /** Takes a resource, idle or just returned, for `retire` or another's `adopt`. Says why it is only fit to retire. */
  withdraw(entry: Entry<T>): Verdict {
    const { slots, checker } = this.#parts;
    if (entry.isIdle) slots.take(entry);
    const now = readClock();
    return checker.wear(entry, now) ?? checker.age(entry, now);
  }

  retire(entry: Entry<T>, reason: DestroyReason): void {
    this.#parts.slots.retire(entry, reason, true);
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
    const { state, slots, checker, policy } = this.#parts;
    state.converting++;
    state.free.removeEmpty();
    policy.adopted?.();
    giver.#parts.slots.surrender(entry);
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
