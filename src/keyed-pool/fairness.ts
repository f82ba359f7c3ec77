import { lookInterval, type Shared } from "../core/index.js";
import { Activity, LONGEST_ABSENCE_MS } from "./activity.js";
import type { Holder, Holding } from "./holder.js";

/** In creates, how long a key waits on one with more than its share, whose queue may yet clear by itself. */
const FAIR_PATIENCE = 2;
/** The same on any other key: a resource that moves then works ten times as long as the move took. */
const FULL_PATIENCE = 10;
/** A create that costs nothing here still costs its server something. */
const LEAST_PATIENCE_MS = 10;
/** Callers feel a longer wait more than the server feels the move. */
const MOST_PATIENCE_MS = 1000;
/** A key that has resources takes from its equals only if its callers wait this many times as long: no seesaw. */
const WAIT_RATIO = 4;
/** The share of the budget that one key leaves to the others. It serves quiet keys, and costs a hot one little. */
const FLOOR = 0.1;
/** Every key may come to hold this many, whatever its trouble: a loan and one nested in it. */
const LEAST_SHARE = 2;
/** A queue of up to this many for each of a key's resources is chance, which its own loans will soon clear. */
const BRIEF_QUEUE = 2;

/**
 * When a key may have room that others could use. Moving room costs a close and a create, so a key keeps what
 * it is using for as long as no other suffers much for it. Room that goes to a key may never come back.
 */
export class Fairness<T extends object> {
  readonly #floor: number;
  readonly #activity = new Activity();
  readonly #shared: Shared<T>;

  constructor(capacity: number, shared: Shared<T>) {
    this.#floor = Math.ceil(capacity * FLOOR);
    this.#shared = shared;
  }

  parked({ owner, entry }: Holding<T>): void {
    this.#activity.saw(owner, entry.idleSince, FULL_PATIENCE * this.#createTime);
  }

  /**
   * From when `taker` may have one of the `spare` places, which are free or idle. While other keys are calling,
   * it leaves them as many as it holds beyond its first, up to the floor. So each further key in trouble stops sooner.
   */
  mayGrowAt(taker: Holder<T>, spare: number): number {
    return spare > Math.min(taker.share - 1, this.#floor) ? 0 : this.#activity.othersExpectedUntil(taker);
  }

  /** From when `taker` may have another key's idle resource. */
  mayTakeAt(taker: Holder<T>, { owner, entry }: Holding<T>, spare: number, now: number): number {
    if (taker.share === 0) return 0;
    if (this.#hangs(taker)) return Infinity;
    const { idleSince } = entry;
    const { queued, waitingSince, books } = taker.core;
    // One that is merely between two loans is left alone.
    const grace = Math.max(lookInterval(this.#createTime), idleSince > taker.hungrySince ? 1 : 0);
    const inUseUntil = this.#isStuck(taker, now)
      ? Math.min(idleSince + LONGEST_ABSENCE_MS, this.#activity.othersExpectedUntil(taker))
      : Math.min(idleSince + grace, taker.stalledSince + this.#patience(FULL_PATIENCE));
    const isBrief = queued <= BRIEF_QUEUE * Math.max(books.active, 1);
    const neededAt = isBrief ? waitingSince + this.#createTime / 2 : 0;
    return Math.max(inUseUntil, neededAt, isFarAhead(owner, taker) ? 0 : this.mayGrowAt(taker, spare));
  }

  /** Whether `taker` gets a returned resource, for which a caller of its own key is waiting. */
  deserves(taker: Holder<T>, { owner, entry }: Holding<T>, now: number): boolean {
    if (this.#hangs(taker) || (taker.share > this.#floor + 1 && this.#isStuck(taker, now))) return false;
    if (isFarAhead(owner, taker)) return now - taker.hungrySince >= this.#patience(FAIR_PATIENCE);
    const patience = this.#patience(FULL_PATIENCE);
    if (taker === owner || isFarAhead(taker, owner)) return false;
    if (now - entry.joinedAt < patience || now - taker.hungrySince < patience) return false;
    const waited = ({ core }: Holder<T>): number => now - core.waitingSince;
    return taker.share === 0 || waited(taker) > patience + WAIT_RATIO * waited(owner);
  }

  get #createTime(): number {
    return this.#shared.createTime ?? 0;
  }

  #hangs({ share, core }: Holder<T>): boolean {
    return share >= LEAST_SHARE && core.books.createTimes.hangingSince < Infinity;
  }

  #isStuck({ share, stuckSince }: Holder<T>, now: number): boolean {
    return share >= LEAST_SHARE && now - stuckSince >= this.#patience(FULL_PATIENCE);
  }

  #patience(creates: number): number {
    const createTime = this.#createTime;
    return Math.max(Math.min(creates * createTime, MOST_PATIENCE_MS), createTime, LEAST_PATIENCE_MS);
  }
}

/** A move from the first to the second evens out their shares, so it cannot be undone by the next. */
function isFarAhead(one: { share: number }, other: { share: number }): boolean {
  return one.share > other.share + 1;
}
