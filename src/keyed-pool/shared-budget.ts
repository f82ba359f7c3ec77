import type { Shared } from "../core/index.js";
import { Alarm } from "../internal/alarm.js";
import { readClock } from "../internal/clock.js";
import { type Link, link, List } from "../internal/list.js";
import { deserves } from "./fairness.js";
import type { Holder, Holding } from "./holder.js";
import { Reserve } from "./reserve.js";
import { WaitingKeys } from "./waiting-keys.js";

/** The room of all keys together. Free room, and then idle resources, go to the keys that wait, but for the reserve. */
export class SharedBudget<T extends object> {
  readonly capacity: number;
  /** Slots taken, in all keys together. Never above `capacity` while user code runs. */
  used = 0;
  inUse = 0;
  /** Room that is being freed, converted or filled for a key's callers. */
  coming = 0;
  /** Loans that have ended. */
  returns = 0;
  /** The idle resources of every key, longest idle first. A resource keeps its place during a background check. */
  readonly idle = new List<Link<Holding<T>>>();
  readonly reserve: Reserve;
  readonly waiting = new WaitingKeys<T>();
  /** A key for each close begun to make room. These get the next room that comes free, whichever it is. */
  readonly #claims = new List<Link<Holder<T>>>();
  /** True if any key waits or has a claim, and perhaps for one review longer. One load spares each loan the rest. */
  #isWanted = false;
  #isReviewing = false;
  readonly #reserveEnd: Alarm;
  readonly #shared: Shared<T>;

  constructor(capacity: number, shared: Shared<T>) {
    this.capacity = capacity;
    this.reserve = new Reserve(capacity);
    this.#reserveEnd = new Alarm(shared.waits, () => this.review());
    this.#shared = shared;
  }

  /** Slots that are free, or hold an idle resource. */
  get spare(): number {
    return this.capacity - this.used + this.idle.size;
  }

  /** Outside a review, any key that waits beside free room is held back by the reserve, so none is passed over. */
  hasRoomFor(holder: Holder<T>): boolean {
    return this.used < this.capacity && !this.#isReviewing && !this.isReservedFrom(holder);
  }

  /** Whether `holder` must leave all the spare slots to other keys. */
  isReservedFrom(holder: Holder<T>): boolean {
    return this.reserve.holdsBack(holder, this.spare, readClock());
  }

  enqueue(holder: Holder<T>): void {
    this.waiting.add(holder, this.reserve.slotsFor(holder));
    this.#isWanted = true;
  }

  claim(holder: Holder<T>): void {
    this.#claims.push(link(holder));
    this.#isWanted = true;
  }

  review(): void {
    if (!this.#isWanted || this.#isReviewing) return;
    // Under load there is nothing to share out, and whatever frees a slot or parks a resource reviews again.
    if (this.spare > 0) this.#shareOut();
    else this.#reserveEnd.set(Infinity);
    this.#isWanted = this.waiting.size + this.#claims.size > 0;
  }

  /** Gives a returned resource to another key, if one has been passed over for long enough. */
  divert(returned: Holding<T>): boolean {
    if (!this.#isWanted) return false;
    const { createTime = 0, quickestCreate = 0 } = this.#shared;
    const isDue = (holder?: Holder<T>): holder is Holder<T> =>
      holder !== undefined && deserves(holder, returned, createTime, quickestCreate);
    const first = this.waiting.firstWithoutResources;
    const taker = isDue(first) ? first : this.waiting.rotate();
    if (!isDue(taker)) return false;
    this.#shared.inOwnContext(() => taker.takeOver(returned));
    return true;
  }

  #shareOut(): void {
    this.#isReviewing = true;
    this.#shared.inOwnContext(() => {
      while (this.#grantRoom() || this.#moveIdle());
    });
    const ends = this.#contenders().map(({ key }) => this.reserve.endsAt(key));
    this.#reserveEnd.set(Math.min(...ends.filter((end) => end > readClock())));
    this.#isReviewing = false;
  }

  #grantRoom(): boolean {
    if (this.used >= this.capacity) return false;
    const claimant = this.#claims.shift()?.value;
    const taker = claimant ?? this.#nextInTurn();
    taker?.grant(claimant !== undefined);
    return taker !== undefined;
  }

  #moveIdle(): boolean {
    let oldest = this.idle.head;
    while (oldest !== null && !oldest.value.entry.isIdle) oldest = oldest.next;
    if (oldest === null) return false;
    const taker = this.#nextInTurn();
    taker?.takeOver(oldest.value);
    return taker !== undefined;
  }

  /** The first key without resources, or the first other that the reserve lets by: whichever was refused earlier. */
  #nextInTurn(): Holder<T> | undefined {
    const newcomer = this.waiting.firstWithoutResources;
    const other = this.#contenders().find((holder) => !this.isReservedFrom(holder));
    if (other === undefined) return newcomer;
    return newcomer !== undefined && newcomer.refusedAt <= other.refusedAt ? newcomer : other;
  }

  /** If the reserve holds back the first key with resources, it holds back the rest, but for the key used last. */
  #contenders(): Holder<T>[] {
    const { waiting, reserve } = this;
    return [waiting.firstWithResources, waiting.find(reserve.latestKey)].filter((it) => it !== undefined);
  }
}
