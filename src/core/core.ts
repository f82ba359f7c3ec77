import type { Factory } from "../internal/resource.js";
import { type Caller, Callers } from "./slots/callers.js";
import { Creator } from "./creation/creator.js";
import type { Entry } from "./slots/entry.js";
import type { Announcer } from "./config/events.js";
import { Housekeeper } from "./upkeep/housekeeper.js";
import { Inspector } from "./slots/inspector.js";
import { LeakWatch } from "./slots/leaks.js";
import { Lender } from "./lender.js";
import { Readiness } from "./upkeep/readiness.js";
import { Resizer } from "./upkeep/resizer.js";
import { Shedder } from "./upkeep/shedder.js";
import { type Commons, State } from "./slots/state.js";
import { Stock, type StockWatcher } from "./slots/stock.js";
import { Supply } from "./creation/supply.js";
import type { Tenancy } from "./slots/tenancy.js";

/**
 * Wires the parts of one pool. Each is handed only parts made before it, and tells those made after it
 * through this, so no two know each other.
 */
export class Core<T extends object> implements StockWatcher<T> {
  readonly state: State<T>;
  readonly callers: Callers<T>;
  readonly inspector: Inspector<T>;
  readonly stock: Stock<T>;
  readonly creator: Creator<T>;
  readonly supply: Supply<T>;
  readonly resizer: Resizer<T>;
  readonly housekeeper: Housekeeper<T>;
  readonly lender: Lender<T>;
  readonly leaks: LeakWatch<T> | undefined;
  readonly #shedder: Shedder<T> | undefined;
  readonly #tenancy: Tenancy<T> | undefined;
  #readiness: Readiness<T> | undefined;
  #review: "none" | "running" | "again" = "none";

  constructor(factory: Factory<T>, commons: Commons<T>, events: Announcer<T>, tenancy?: Tenancy<T>) {
    const { leakThreshold, shed } = commons.settings;
    const changed = (): void => this.changed();
    this.#tenancy = tenancy;
    const state = (this.state = new State(commons, events, tenancy));
    this.leaks = leakThreshold > 0 ? new LeakWatch(state) : undefined;
    const callers = (this.callers = new Callers(state, this.leaks, changed));
    this.inspector = new Inspector(state);
    const stock = (this.stock = new Stock(state, callers, this.inspector, this));
    this.creator = new Creator(state, callers, stock, factory, {
      changed,
      created: (outcome) => this.#readiness?.created(outcome),
    });
    this.supply = new Supply(this, changed);
    this.resizer = new Resizer(state, callers, stock, changed);
    this.housekeeper = new Housekeeper(state, this.inspector, stock);
    this.lender = new Lender(this, (caller) => this.#queued(caller));
    if (shed !== undefined) this.#shedder = new Shedder(shed, this, changed);
    this.supply.refillSoon();
  }

  /** Made on first use, since most pools never need it. */
  get readiness(): Readiness<T> {
    return (this.#readiness ??= new Readiness(this.state, this.callers, this.stock, this.supply));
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
    this.#tenancy?.changed();
  }

  parked(entry: Entry<T>): void {
    this.housekeeper.parked(entry);
    this.#readiness?.review();
    this.#tenancy?.parked(entry);
  }

  taken(): void {
    this.supply.refillSoon();
  }

  leaving(entry: Entry<T>): void {
    this.housekeeper.forget(entry);
    this.#tenancy?.leaving(entry);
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
    this.housekeeper.prune();
    this.leaks?.stop();
  }

  #queued(caller: Caller<T>): void {
    this.#shedder?.queued(caller);
    // With every slot taken a new waiter changes nothing, which is the common case under load.
    if (this.state.free.empty > 0) this.changed();
    else this.#shedder?.review();
  }
}
