import { after } from "../internal/attempt.js";
import { readClock } from "../internal/clock.js";
import { type Link, link, type List } from "../internal/list.js";
import type { Callers } from "../core/slots/callers.js";
import { Parts } from "../core/parts.js";
import type { Entry } from "../core/slots/entry.js";
import { Announcer, type DestroyReason } from "../core/config/events.js";
import type { Verdict } from "../core/slots/checker.js";
import type { Lender } from "../core/lender.js";
import type { Shared, State } from "../core/slots/state.js";
import type { Budget } from "../core/slots/budget.js";
import type { Holding, SharedBudget, Holder } from "./shared-budget.js";
import type { KeyedFactory, KeyedSettings } from "./options.js";

/** What every subpool of a pool is given. */
export interface SubpoolOptions<K, T extends object> {
  readonly factory: KeyedFactory<K, T>;
  readonly rekey: KeyedSettings<K, T>["rekey"];
  readonly shared: Shared<T>;
  readonly budget: SharedBudget<T>;
  readonly emitter: object;
  /** Called when a subpool has no resource, no caller and no backoff running. */
  readonly onEmpty: (subpool: Subpool<K, T>) => void;
}

type Place<K, T extends object> = Link<Holding<T, Subpool<K, T>>>;

export function subpoolOf<K, T extends object>(entry: Entry<T>): Subpool<K, T> {
  return (entry.holding as Place<K, T>).value.owner;
}

/** One key: the core of a `createPool` pool, which asks the budget before it creates. */
export class Subpool<K, T extends object> implements Budget<T>, Holder<T> {
  readonly key: K;
  readonly core: Parts<T>;
  readonly state: State<T>;
  readonly callers: Callers<T>;
  readonly lender: Lender<T>;
  hungrySince = 0;
  stalledSince = 0;
  /** Its part of the budget's `used`. */
  #held = 0;
  /** Closes running elsewhere to make room for it. */
  #claims = 0;
  /** Its slots whose resource is being converted. */
  #converting = 0;
  /** Its checks that had timed out by its latest loan. */
  #timeouts = 0;
  #granted = false;
  /** The budget's list of keys that it is in, while it wants room. */
  #hunger: List<Link<Holder<T>>> | null = null;
  readonly #link = link<Holder<T>>(this);
  #returnsAtHunger = 0;
  readonly #subpoolOptions: SubpoolOptions<K, T>;
  readonly #budget: SharedBudget<T>;

  constructor(key: K, subpoolOptions: SubpoolOptions<K, T>) {
    const { factory, shared, emitter } = subpoolOptions;
    this.key = key;
    this.#subpoolOptions = subpoolOptions;
    this.#budget = subpoolOptions.budget;
    this.core = new Parts((context) => factory(key, context), shared, new Announcer(emitter, [key]), this);
    ({ state: this.state, callers: this.callers, lender: this.lender } = this.core);
  }

  get share(): number {
    return this.#held + this.#claims;
  }

  get waitingSince(): number {
    return this.callers.first?.startedAt ?? Infinity;
  }

  get isConverting(): boolean {
    return this.#converting > 0;
  }

  get isSpent(): boolean {
    return this.#budget.inUse === this.#budget.capacity;
  }

  get isStuck(): boolean {
    return this.isSpent && this.#budget.returns === this.#returnsAtHunger;
  }

  describe(): string {
    return ` for this key; ${this.#budget.inUse} in use of a budget of ${this.#budget.capacity}`;
  }

  take(): boolean {
    if (!this.#granted && !this.#budget.hasRoom) return false;
    this.#granted = false;
    this.#hold(this.#held + 1);
    return true;
  }

  grant(claimed: boolean): void {
    if (claimed) this.#claims--;
    this.#file(null);
    this.#granted = true;
    this.core.changed();
    this.#granted = false;
  }

  seize({ entry }: Holding<T>): void {
    const from = subpoolOf<K, T>(entry);
    const { slots, checker } = from.core;
    const { rekey } = this.#subpoolOptions;
    if (entry.isIdle) slots.take(entry);
    const worn = checker.wear(entry, readClock()) ?? checker.age(entry);
    this.#file(null);
    // Callers who have sat out one check are not put through another.
    const wantsNew = this.core.checker.timeouts > this.#timeouts || this.state.free.empty === 0;
    if (rekey === undefined || worn !== null || wantsNew) this.#closeForRoom(from, entry, worn ?? "budget");
    else this.#convert(from, entry, () => rekey(entry.resource, this.key, from.key));
    this.core.changed();
  }

  diverts(entry: Entry<T>, now: number): boolean {
    return this.#budget.divert((entry.holding as Place<K, T>).value, now);
  }

  enrolled(entry: Entry<T>): void {
    entry.holding = link({ entry, owner: this, since: readClock() });
  }

  parked(entry: Entry<T>): void {
    const place = entry.holding as Place<K, T>;
    const budget = this.#budget;
    // One that is still listed has come from a check, which moves it only if that counted as a use.
    if (!this.#isListed(place)) budget.idle.push(place);
    else if (entry.idleSince === entry.offeredAt) budget.idle.push(budget.idle.remove(place));
    budget.review();
  }

  lent(entry: Entry<T>): void {
    this.leaving(entry);
    this.#budget.inUse++;
    this.#timeouts = this.core.checker.timeouts;
    if (this.#hunger !== null) this.stalledSince = readClock();
  }

  returned(): void {
    this.#budget.inUse--;
    this.#budget.returns++;
  }

  leaving(entry: Entry<T>): void {
    const place = entry.holding as Place<K, T>;
    if (this.#isListed(place)) this.#budget.idle.remove(place);
  }

  changed(): void {
    const { capacity, free } = this.state;
    const { supply, creator } = this.core;
    const { bare, short } = this.#budget;
    this.#hold(capacity.slots - free.empty);
    const isHungry = supply.shortfall > this.#claims + this.#converting;
    this.#file(isHungry ? (this.share === 0 ? bare : short) : null);
    if (this.#held + this.callers.pending === 0 && (capacity.closed || !creator.isPaused))
      this.#subpoolOptions.onEmpty(this);
    this.#budget.review();
  }

  #isListed(place: Place<K, T>): boolean {
    return place.prev !== null || this.#budget.idle.head === place;
  }

  #hold(held: number): void {
    this.#budget.used += held - this.#held;
    this.#held = held;
  }

  #file(hunger: List<Link<Holder<T>>> | null): void {
    if (hunger === this.#hunger) return;
    if (this.#hunger === null) {
      this.hungrySince = this.stalledSince = readClock();
      this.#returnsAtHunger = this.#budget.returns;
    }
    this.#hunger?.remove(this.#link);
    this.#hunger = hunger;
    hunger?.push(this.#link);
  }

  #closeForRoom(owner: Subpool<K, T>, entry: Entry<T>, reason: DestroyReason): void {
    const { slots } = owner.core;
    this.#claims++;
    this.#budget.claim(this);
    void slots.retire(entry, reason, true);
  }

  /** The resource moves to a slot of this key before it leaves its own, so that its room is never free. */
  #convert(from: Subpool<K, T>, entry: Entry<T>, rekey: () => unknown): void {
    const { slots, checker, supply } = this.core;
    const { slots: giver } = from.core;
    this.#converting++;
    this.#hold(this.#held + 1);
    supply.adopt(entry, () => giver.surrender(entry));
    const finish = (failure: Verdict): void => {
      this.#converting--;
      if (failure === null) return slots.deliver(entry, undefined);
      supply.disown();
      this.#closeForRoom(this, entry, failure);
    };
    void after(checker.run("rekey", entry, rekey), (failure) =>
      after(failure ?? checker.examine(entry), finish),
    );
  }
}
