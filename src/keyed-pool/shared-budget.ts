import type { Shared } from "../core/index.js";
import { Alarm } from "../internal/alarm.js";
import { readClock } from "../internal/clock.js";
import { type Link, link, List } from "../internal/list.js";
import { Fairness } from "./fairness.js";
import type { Holder, Holding } from "./holder.js";

/** The room of all keys together. It hands room to the keys that want it, in turn and as `Fairness` allows. */
export class SharedBudget<T extends object> {
  readonly capacity: number;
  /** Slots taken, in all keys together. Never above `capacity` while user code runs. */
  used = 0;
  inUse = 0;
  /** Room that is being freed, converted or filled for a key's callers. */
  coming = 0;
  /** Loans that have ended. */
  returns = 0;
  /** The idle resources of every key, longest idle first. One keeps its place while it is checked. */
  readonly idle = new List<Link<Holding<T>>>();
  /** The keys that want room, in turn: those with no share at all, and the others. */
  readonly bare = new List<Link<Holder<T>>>();
  readonly short = new List<Link<Holder<T>>>();
  /** True if any key wants room, and perhaps for one review longer. One load spares each loan the rest. */
  isWanted = false;
  readonly fairness: Fairness<T>;
  /** One for each close begun to make room. These get the next room that comes free, whichever it is. */
  readonly #claims = new List<Link<Holder<T>>>();
  /** When the first of the keys that have been refused may have room, and the alarm for that. */
  #nextDue = Infinity;
  readonly #alarm: Alarm;
  #reviewing = false;
  readonly #shared: Shared<T>;

  constructor(capacity: number, shared: Shared<T>) {
    this.capacity = capacity;
    this.fairness = new Fairness(capacity, shared);
    this.#alarm = new Alarm(shared.waits, () => this.review());
    this.#shared = shared;
  }

  /** Whether a key may take room without waiting its turn. */
  hasRoomFor(holder: Holder<T>): boolean {
    if (this.used >= this.capacity || this.#hungry + this.#claims.size > 0) return false;
    return this.fairness.mayGrowAt(holder, this.#spare) <= readClock();
  }

  claim(holder: Holder<T>): void {
    this.#claims.push(link(holder));
    this.isWanted = true;
  }

  /** Gives free room, and then idle resources, to the keys that want them. */
  review(): void {
    if (this.isWanted) this.#share();
  }

  /** Gives a returned resource to another key, if one has been passed over for long enough. */
  divert(holding: Holding<T>, now: number): boolean {
    if (this.#hungry === 0) return false;
    const { fairness } = this;
    const bare = this.bare.head?.value;
    const taker = bare !== undefined && fairness.deserves(bare, holding, now) ? bare : this.#nextShort();
    if (taker === undefined || !fairness.deserves(taker, holding, now)) return false;
    this.#shared.home(() => taker.seize(holding));
    return true;
  }

  get #hungry(): number {
    return this.bare.size + this.short.size;
  }

  get #spare(): number {
    return this.capacity - this.used + this.idle.size;
  }

  #share(): void {
    if (this.#reviewing) return;
    this.#reviewing = true;
    this.#shared.home(() => {
      do this.#nextDue = Infinity;
      while (this.#grantRoom() || this.#moveIdle());
    });
    this.#alarm.set(this.#nextDue);
    this.isWanted = this.#hungry + this.#claims.size > 0;
    this.#reviewing = false;
  }

  #grantRoom(): boolean {
    if (this.used >= this.capacity) return false;
    const claimant = this.#claims.shift()?.value;
    const bare = this.bare.head?.value;
    const short = claimant ?? this.#firstShort((taker) => this.fairness.mayGrowAt(taker, this.#spare));
    const isBareFirst = bare !== undefined && (short === undefined || short.hungrySince >= bare.hungrySince);
    const taker = claimant ?? (isBareFirst ? bare : short);
    taker?.grant(claimant !== undefined);
    return taker !== undefined;
  }

  #moveIdle(): boolean {
    let oldest = this.idle.head;
    while (oldest !== null && !oldest.value.entry.isIdle) oldest = oldest.next;
    if (oldest === null) return false;
    const holding = oldest.value;
    const taker =
      this.bare.head?.value ??
      this.#firstShort((short, now) => this.fairness.mayTakeAt(short, holding, this.#spare, now));
    taker?.seize(holding);
    return taker !== undefined;
  }

  /** The first in turn whose time has come. There are no more of them than the budget has room. */
  #firstShort(dueFor: (taker: Holder<T>, now: number) => number): Holder<T> | undefined {
    const now = readClock();
    for (const { value: taker } of this.short) {
      const due = dueFor(taker, now);
      if (due <= now) return taker;
      this.#nextDue = Math.min(this.#nextDue, due);
    }
    return undefined;
  }

  /** They take turns, so that a hand-off looks at one of them however many there are. */
  #nextShort(): Holder<T> | undefined {
    const first = this.short.shift();
    return first === null ? undefined : this.short.push(first).value;
  }
}
