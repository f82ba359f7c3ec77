import type { Factory } from "../internal/resource.js";
import { type Caller, Callers } from "./slots/callers.js";
import { Creator } from "./creation/creator.js";
import type { Entry } from "./slots/entry.js";
import type { Announcer } from "./config/events.js";
import { Expiry } from "./upkeep/expiry.js";
import { Checker } from "./slots/checker.js";
import { LeakWatch } from "./slots/leaks.js";
import { Lender } from "./lender.js";
import { Readiness } from "./upkeep/readiness.js";
import { Resizer } from "./upkeep/resizer.js";
import { Shedder } from "./upkeep/shedder.js";
import { type Shared, State } from "./slots/state.js";
import { Slots, type SlotsWatcher } from "./slots/slots.js";
import { Supply } from "./creation/supply.js";
import type { Budget } from "./slots/budget.js";

/**
 * Wires the parts of one pool. Each is handed only parts made before it, and tells those made after it
 * through this, so no two know each other.
 */
export class Parts<T extends object> implements SlotsWatcher<T> {
  readonly state: State<T>;
  readonly callers: Callers<T>;
  readonly checker: Checker<T>;
  readonly slots: Slots<T>;
  readonly creator: Creator<T>;
  readonly supply: Supply<T>;
  readonly resizer: Resizer<T>;
  readonly expiry: Expiry<T>;
  readonly lender: Lender<T>;
  readonly leaks: LeakWatch<T> | undefined;
  readonly #shedder: Shedder<T> | undefined;
  readonly #budget: Budget<T> | undefined;
  #readiness: Readiness<T> | undefined;
  #review: "none" | "running" | "again" = "none";

  constructor(factory: Factory<T>, shared: Shared<T>, events: Announcer<T>, budget?: Budget<T>) {
    const { leakThreshold, shed } = shared.settings;
    const changed = (): void => this.changed();
    this.#budget = budget;
    const state = (this.state = new State(shared, events, budget));
    this.leaks = leakThreshold > 0 ? new LeakWatch(state) : undefined;
    const callers = (this.callers = new Callers(state, this.leaks, changed));
    this.checker = new Checker(state);
    const slots = (this.slots = new Slots(state, callers, this.checker, this));
    this.creator = new Creator(state, callers, slots, factory, {
      changed,
      created: (outcome) => this.#readiness?.created(outcome),
    });
    this.supply = new Supply(this, changed);
    this.resizer = new Resizer(state, callers, slots, changed);
    this.expiry = new Expiry(state, this.checker, slots);
    this.lender = new Lender(this, (caller) => this.#queued(caller));
    if (shed !== undefined) this.#shedder = new Shedder(shed, this, changed);
    this.supply.refillSoon();
  }

  /** Made on first use, since most pools never need it. */
  get readiness(): Readiness<T> {
    return (this.#readiness ??= new Readiness(this.state, this.callers, this.slots, this.supply));
  }

  /** Lets each part act on the pool as it now is. A change that one of them makes starts the round again. */
  changed(): void {
    if (this.#review !== "none") {
      this.#review = "again";
      return;
    }
    do {
      this.#review = "running";
      this.supply.review();
      this.#shedder?.review();
      this.#readiness?.review();
      this.resizer.review();
    } while ((this.#review as string) === "again");
    this.#review = "none";
    this.#budget?.changed();
  }

  parked(entry: Entry<T>): void {
    this.expiry.parked(entry);
    this.#readiness?.review();
    this.#budget?.parked(entry);
  }

  taken(): void {
    this.supply.refillSoon();
  }

  leaving(entry: Entry<T>): void {
    this.expiry.forget(entry);
    this.#budget?.leaving(entry);
  }

  mustCheck(caller: Caller<T>, entry: Entry<T>): void {
    this.lender.checkLater(caller, entry);
  }

  /** Refuses new callers, and calls `onDrained` when the last slot has gone and no timer is left. */
  close(onDrained: () => void): void {
    this.resizer.close(() => {
      this.stop();
      onDrained();
    });
  }

  /** Clears the timers that outlive the last resource. */
  stop(): void {
    this.creator.stop();
    this.expiry.prune();
    this.leaks?.stop();
  }

  #queued(caller: Caller<T>): void {
    this.#shedder?.queued(caller);
    // With every slot taken a new waiter changes nothing, which is the common case under load.
    if (this.state.free.empty > 0) this.changed();
    else this.#shedder?.review();
  }
}
