import { Announcer, Core, OldestLoan } from "../core/index.js";
import type {
  Budget,
  DestroyReason,
  Entry,
  Lending,
  OpenLoan,
  ResourcePoolStats,
  Shared,
} from "../core/index.js";
import { Alarm } from "../internal/alarm.js";
import { readClock } from "../internal/clock.js";
import { type Link, link } from "../internal/list.js";
import { mayAskAt } from "./fairness.js";
import type { Holder, Holding } from "./holder.js";
import type { KeyedFactory, KeyedSettings } from "./options.js";
import type { SharedBudget } from "./shared-budget.js";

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

/** A resource's link in the budget's list of idle ones, which is kept as its entry's `note`. */
type Place<K, T extends object> = Link<Holding<T, Subpool<K, T>>>;

export function ownerOf<K, T extends object>(entry: Entry<T>): Subpool<K, T> {
  return (entry.note as Place<K, T>).value.owner;
}

/** One key: the core of a `createPool` pool, and its dealings with the budget. */
export class Subpool<K, T extends object> implements Budget<T>, Holder<T> {
  readonly key: K;
  readonly core: Core<T>;
  readonly lender: Lending<T>;
  /** `Infinity` while it needs no room. */
  refusedAt = Infinity;
  recentLoans = 0;
  /** Its part of the budget's `used`. */
  #held = 0;
  /** Its part of the budget's `coming`. */
  #coming = 0;
  /** Closes running elsewhere to make room for it. */
  #claims = 0;
  /** Its checks that had timed out by its latest loan. */
  #checkTimeouts = 0;
  /** Its loans that left the whole budget lent, though not all of its own slots. */
  #exhausted = 0;
  #granted = false;
  /** The budget's `returns` at `refusedAt`. */
  #returnsAtRefusal = 0;
  /** Rings when it may ask for the resources of other keys. Made on first use, since most keys never need it. */
  #askAlarm: Alarm | undefined;
  #oldest: OldestLoan<T> | undefined;
  readonly #entries = new Set<Entry<T>>();
  readonly #options: SubpoolOptions<K, T>;
  readonly #budget: SharedBudget<T>;

  constructor(key: K, options: SubpoolOptions<K, T>) {
    const { factory, shared, emitter } = options;
    this.key = key;
    this.#options = options;
    this.#budget = options.budget;
    this.core = new Core((context) => factory(key, context), shared, new Announcer(emitter, [key]), this);
    this.lender = this.core.lender;
  }

  get share(): number {
    return this.#held + this.#claims;
  }

  room(): number {
    const { capacity, inUse, coming } = this.#budget;
    return capacity - inUse - coming + this.#coming;
  }

  stats(): ResourcePoolStats {
    const stats = this.core.stats();
    stats.exhausted += this.#exhausted;
    return stats;
  }

  describe(): { text: string; isStuck: boolean } {
    const { inUse, capacity, returns, spare } = this.#budget;
    const isReserved = this.refusedAt < Infinity && spare > 0 && this.#budget.isReservedFrom(this);
    const reserve = isReserved ? `, and ${spare} kept in reserve for other keys` : "";
    return {
      text: ` for this key; ${inUse} in use of a budget of ${capacity}${reserve}`,
      isStuck: inUse === capacity && returns === this.#returnsAtRefusal,
    };
  }

  take(): boolean {
    if (!this.#granted && !this.#budget.hasRoomFor(this)) return false;
    this.#granted = false;
    this.#hold(this.#held + 1);
    return true;
  }

  grant(claimed: boolean): void {
    if (claimed) this.#claims--;
    this.#stopWaiting();
    this.#granted = true;
    this.core.changed();
    this.#granted = false;
  }

  takeOver({ entry }: Holding<T>): void {
    const { core } = this;
    const { rekey } = this.#options;
    const from = ownerOf<K, T>(entry);
    const worn = from.core.withdraw(entry);
    this.#stopWaiting();
    // Callers who have waited for one check to time out are not put through a `rekey` too.
    const wantsNew = core.state.checkTimeouts > this.#checkTimeouts || core.state.free.empty === 0;
    if (rekey === undefined || worn !== null || wantsNew) {
      this.#closeForRoom(from, entry, worn ?? "budget");
    } else {
      this.#hold(this.#held + 1);
      const convert = (): unknown => rekey(entry.resource, this.key, from.key);
      core.adopt(entry, from.core, convert, (failure) => this.#closeForRoom(this, entry, failure));
    }
    core.changed();
  }

  diverts(entry: Entry<T>): boolean {
    return this.#budget.divert((entry.note as Place<K, T>).value);
  }

  oldestLoan(): OpenLoan<T> | undefined {
    this.#oldest ??= new OldestLoan(() => this.#options.shared.openLoans.toArray(this.#entries));
    return this.#oldest.describe();
  }

  joined(entry: Entry<T>): void {
    entry.note = link({ entry, owner: this });
    // A resource that arrives late is closed without `leaving`.
    if (this.#entries.add(entry).size <= 2 * this.#held) return;
    for (const other of this.#entries) if (other.state === "retired") this.#entries.delete(other);
  }

  taken(entry: Entry<T>): void {
    this.#unlist(entry);
  }

  lent(entry: Entry<T>): void {
    const { state } = this.core;
    this.#unlist(entry);
    // A listener runs before `changed`, and may free room.
    if (this.refusedAt !== Infinity && this.core.callers.queued === 0) this.#stopWaiting();
    if (++this.#budget.inUse === this.#budget.capacity && state.loans.inUse < state.capacity.target)
      this.#exhausted++;
    this.#checkTimeouts = state.checkTimeouts;
    this.#budget.reserve.used(this.key, entry.lentAt, this.#held);
  }

  returned(): void {
    this.#budget.inUse--;
    this.#budget.returns++;
    this.recentLoans = this.core.state.loans.inUse + 1;
  }

  parked(entry: Entry<T>): void {
    const { idle } = this.#budget;
    const place = entry.note as Place<K, T>;
    // A resource that is still listed has come from a background check, which leaves it in its place.
    if (!this.#isListed(place)) idle.push(place);
    else if (entry.idleSince === entry.offeredAt) idle.push(idle.remove(place));
    if (entry.idleSince === entry.offeredAt) this.#budget.reserve.used(this.key, entry.idleSince, this.#held);
    this.#budget.review();
  }

  leaving(entry: Entry<T>): void {
    this.#unlist(entry);
    this.#entries.delete(entry);
  }

  changed(): void {
    const { filled, shortfall, creating, converting } = this.core.state;
    this.#hold(filled);
    const coming = creating + converting + this.#claims;
    this.#budget.coming += coming - this.#coming;
    this.#coming = coming;
    if (shortfall > this.#claims) this.#waitForRoom();
    else this.#stopWaiting();
    if (this.core.isUnused) this.#options.onEmpty(this);
    this.#budget.review();
  }

  #unlist(entry: Entry<T>): void {
    const place = entry.note as Place<K, T>;
    if (this.#isListed(place)) this.#budget.idle.remove(place);
  }

  #isListed(place: Place<K, T>): boolean {
    return place.prev !== null || this.#budget.idle.head === place;
  }

  #hold(held: number): void {
    this.#budget.used += held - this.#held;
    this.#held = held;
  }

  #waitForRoom(): void {
    const { shared } = this.#options;
    const now = readClock();
    if (this.refusedAt === Infinity) {
      this.refusedAt = now;
      this.#returnsAtRefusal = this.#budget.returns;
    }
    const askAt = mayAskAt(this, shared.createTime ?? 0);
    if (askAt <= now) return this.#budget.enqueue(this);
    this.#budget.waiting.remove(this);
    (this.#askAlarm ??= new Alarm(shared.waits, () => this.core.changed())).set(askAt);
  }

  #stopWaiting(): void {
    if (this.refusedAt === Infinity) return;
    this.refusedAt = Infinity;
    this.#askAlarm?.set(Infinity);
    this.#budget.waiting.remove(this);
  }

  #closeForRoom(owner: Subpool<K, T>, entry: Entry<T>, reason: DestroyReason): void {
    this.#claims++;
    this.#budget.claim(this);
    owner.core.retire(entry, reason);
  }
}
