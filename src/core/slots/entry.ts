import type { Deadline } from "../../internal/deadlines.js";
import type { BaseEntry } from "../../internal/entries.js";
import type { Linked } from "../../internal/list.js";
import type { LoanWatch } from "./loan-watch.js";

interface Revoked {
  /** The holders of revoked `get` loans who have yet to put the object back. */
  owed: number;
  /** The number of the latest loan during which a `put` was taken for one of theirs. */
  absorbedIn: number;
}

/** A resource, and everything a `ResourcePool` keeps about it. */
export class Entry<T> implements BaseEntry<T>, Linked<Entry<T>> {
  readonly resource: T;
  /** Already resolved with the resource, so that an idle hit allocates nothing. */
  readonly ready: Promise<T>;
  state: BaseEntry<T>["state"] = "held";
  loan = 0;
  scoped = false;
  onRevoke: ((reason: unknown) => void) | null = null;
  uses = 0;
  /** Its place in the order in which the pool's resources came to be, from 1. */
  serial = 0;
  /** When it was made, or converted for its key. */
  joinedAt = NaN;
  /** The number of `refresh` calls before its creation began. */
  generation = 0;
  /** The rounds of churn before its creation began. */
  round = 0;
  /** Set once it must not be lent again. */
  retiresFor: "evict" | "failures" | "late" | null = null;
  /** When its lifetime ends. */
  retiresAt = Infinity;
  /** When it last became idle after a loan or its creation. A background check does not move it. */
  idleSince = NaN;
  /** Orders the resources by `idleSince`, without its ties. */
  turn = 0;
  /** When it was last offered, also after a background check. */
  offeredAt = NaN;
  /** Never due later than its next chore. It stays set during a loan, so that a loan touches no timer. */
  alarm: Deadline | null = null;
  /** Where the budget keeps its own notes. */
  note: unknown = null;

  /** How many `use` calls in a row have thrown on it. */
  failures = 0;
  /** When its latest loan began, and whether it is for a `use` or a lease. */
  lentAt = NaN;
  endsByName = false;
  /** Whether `OpenLoans` lists it. */
  isListed = false;
  watch: LoanWatch | null = null;
  /** The `loan` number of the latest `use` whose caller has waited for its work. */
  awaitedLoan = 0;
  revokedWith: { readonly reason: unknown } | null = null;
  /** Set once any loan of this object has been revoked. It is passed on if the factory returns the object again. */
  revoked: Revoked | null = null;
  /** While it is `guessed`: the number of the latest loan at the time of that return. */
  guessedAt = 0;

  isIdle = false;
  // Only while it is idle:
  prev: Entry<T> | null = null;
  next: Entry<T> | null = null;
  /** The empty slots between this one and `next`. */
  emptyAfter = 0;

  constructor(resource: T) {
    this.resource = resource;
    this.ready = Promise.resolve(resource);
  }

  /** Counts a loan that was never made against `maxUses`. */
  countUse(): void {
    this.uses++;
  }

  /** For a resource whose life began before the pool received it. */
  countLifetimeFrom(bornAt: number): void {
    this.retiresAt -= this.joinedAt - bornAt;
  }

  /** Exempts it from `maxLifetime`. */
  liveForever(): void {
    this.retiresAt = Infinity;
  }

  /** Ends its lifetime now. It must not be idle. */
  expire(): void {
    this.retiresAt = -Infinity;
  }
}
