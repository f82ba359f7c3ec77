import { type Entry, lookInterval, type Shared } from "../core/index.js";
import { readClock } from "../internal/clock.js";
import type { Deadline } from "../internal/deadlines.js";
import { type Link, link, List } from "../internal/list.js";

/** A key, as the budget sees it. */
export interface Holder<T> {
  /** Its resources, half-made and half-closed ones included, and those that are being freed for it. */
  readonly share: number;
  readonly core: { readonly waitingSince: number };
  /** When it last began to want room, or last made a loan while it did. */
  readonly stalledSince: number;
  /** When it last began to want room. */
  readonly hungrySince: number;
  /** Lets it create one resource. `claimed` says that room was being freed for it. */
  grant(claimed: boolean): void;
  /** Takes a resource of another key, to convert it or to close it for its room. */
  seize(holding: Holding<T>): void;
}

/** A resource, and the key that has it. */
export interface Holding<T, Owner extends Holder<T> = Holder<T>> {
  readonly entry: Entry<T>;
  readonly owner: Owner;
}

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

/**
 * Decides which key gets room when there is not enough for all. Moving room costs a close and a create, so a
 * key keeps what it is using for as long as no other suffers much for it.
 */
export class SharedBudget<T extends object> {
  readonly capacity: number;
  /** Slots taken, in all keys together. Never above `capacity` while user code runs. */
  used = 0;
  inUse = 0;
  /** Loans that have ended. */
  returns = 0;
  /** The idle resources of every key, longest idle first. One keeps its place while it is checked. */
  readonly idle = new List<Link<Holding<T>>>();
  /** The keys that want room, in turn: those with no share at all, and the others. */
  readonly bare = new List<Link<Holder<T>>>();
  readonly short = new List<Link<Holder<T>>>();
  /** One for each close begun to make room. These get the next room that comes free, whichever it is. */
  readonly #claims = new List<Link<Holder<T>>>();
  #graceEnd: Deadline | null = null;
  #reviewing = false;
  readonly #shared: Shared<T>;

  constructor(capacity: number, shared: Shared<T>) {
    this.capacity = capacity;
    this.#shared = shared;
  }

  /** Whether a key may take room without waiting its turn. */
  get hasRoom(): boolean {
    return this.used < this.capacity && this.#hungry + this.#claims.size === 0;
  }

  claim(holder: Holder<T>): void {
    this.#claims.push(link(holder));
  }

  /** Gives free room, and then idle resources, to the keys that want them. */
  review(): void {
    if (this.#hungry + this.#claims.size > 0 || this.#graceEnd !== null) this.#share();
  }

  #share(): void {
    if (this.#reviewing) return;
    this.#reviewing = true;
    this.#shared.waits.cancel(this.#graceEnd);
    this.#graceEnd = null;
    this.#shared.home(() => {
      while (this.#grantRoom() || this.#moveIdle());
    });
    this.#reviewing = false;
  }

  /** Gives a returned resource to another key, if one has been passed over for long enough. */
  divert(holding: Holding<T>, now: number): boolean {
    if (this.#hungry === 0) return false;
    const bare = this.bare.head?.value;
    const taker = bare !== undefined && this.#deserves(bare, holding, now) ? bare : this.#nextShort();
    if (taker === undefined || !this.#deserves(taker, holding, now)) return false;
    this.#shared.home(() => taker.seize(holding));
    return true;
  }

  get #hungry(): number {
    return this.bare.size + this.short.size;
  }

  #grantRoom(): boolean {
    if (this.used >= this.capacity) return false;
    const claimant = this.#claims.shift()?.value;
    const bare = this.bare.head?.value;
    const short = this.short.head?.value;
    const longest =
      bare === undefined || (short !== undefined && short.hungrySince < bare.hungrySince) ? short : bare;
    const taker = claimant ?? longest;
    taker?.grant(claimant !== undefined);
    return taker !== undefined;
  }

  #moveIdle(): boolean {
    let oldest = this.idle.head;
    while (oldest !== null && !oldest.value.entry.isIdle) oldest = oldest.next;
    const taker = oldest === null ? undefined : (this.bare.head?.value ?? this.#nextShort());
    if (oldest === null || taker === undefined) return false;
    const due = taker.share === 0 ? 0 : this.#graceOf(oldest.value.entry, taker);
    if (due <= readClock()) {
      taker.seize(oldest.value);
      return true;
    }
    this.#graceEnd = this.#shared.waits.add(due, { expire: () => this.review() });
    return false;
  }

  /** A key that has resources leaves alone one that is merely between two loans. */
  #graceOf({ idleSince }: Entry<T>, taker: Holder<T>): number {
    const grace = Math.max(lookInterval(this.#shared.createTime), idleSince > taker.hungrySince ? 1 : 0);
    return Math.min(idleSince + grace, taker.stalledSince + this.#patience(FULL_PATIENCE));
  }

  /** They take turns, so that one step looks at one of them however many there are. */
  #nextShort(): Holder<T> | undefined {
    const first = this.short.shift();
    return first === null ? undefined : this.short.push(first).value;
  }

  #deserves(taker: Holder<T>, { owner, entry }: Holding<T>, now: number): boolean {
    // Each such move evens out the shares, so it cannot be undone by the next.
    if (owner.share > taker.share + 1) return now - taker.hungrySince >= this.#patience(FAIR_PATIENCE);
    const patience = this.#patience(FULL_PATIENCE);
    if (taker === owner || now - entry.joinedAt < patience || now - taker.hungrySince < patience)
      return false;
    return (
      taker.share === 0 ||
      now - taker.core.waitingSince > patience + WAIT_RATIO * (now - owner.core.waitingSince)
    );
  }

  #patience(creates: number): number {
    const { createTime } = this.#shared;
    return Math.max(Math.min(creates * createTime, MOST_PATIENCE_MS), createTime, LEAST_PATIENCE_MS);
  }
}
