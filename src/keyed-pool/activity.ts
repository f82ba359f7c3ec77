/** A key is expected back for this many times the gap between its latest two calls, which chance seldom exceeds. */
const GAPS = 10;
/** No longer, so that a key which needs the whole budget gets it well within the default `getTimeout`. */
export const LONGEST_ABSENCE_MS = 10_000;

/** What a key shows of its calls. */
export interface Visitor {
  /** When it last left a resource idle; `-Infinity` if it never has. */
  seenAt: number;
}

/** Until when the keys besides a given one are expected to call again, in O(1). */
export class Activity {
  /** When any key last left a resource idle. */
  #seenAt: number | undefined;
  /** The key that is expected for longest, and until when. */
  #last: Visitor | undefined;
  #lastUntil = 0;
  /** The same time for all the other keys. */
  #othersUntil = 0;

  /** A key that is new is taken for one of a crowd, whose gap is the time since any was seen. */
  saw(visitor: Visitor, now: number, leastAbsence: number): void {
    const gap = now - (visitor.seenAt > -Infinity ? visitor.seenAt : (this.#seenAt ?? now));
    const until = now + Math.min(Math.max(GAPS * gap, leastAbsence), LONGEST_ABSENCE_MS);
    visitor.seenAt = this.#seenAt = now;
    if (visitor !== this.#last) {
      this.#othersUntil = Math.max(this.#othersUntil, Math.min(until, this.#lastUntil));
      if (until > this.#lastUntil) this.#last = visitor;
    }
    this.#lastUntil = Math.max(this.#lastUntil, until);
  }

  othersExpectedUntil(visitor: Visitor): number {
    return visitor === this.#last ? this.#othersUntil : this.#lastUntil;
  }
}
