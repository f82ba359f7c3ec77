import type { Deadline } from "../internal/deadlines.js";
import type { Account } from "../internal/ledger.js";

/** A resource, and everything a `ResourcePool` keeps about it. */
export class Entry<T> implements Account<T> {
  readonly resource: T;
  /** Already resolved with the resource, so that an idle hit allocates nothing. */
  readonly ready: Promise<T>;
  state: Account<T>["state"] = "held";
  loan = 0;
  scoped = false;
  uses = 0;
  /** The number of `refresh` calls before its creation began. */
  generation = 0;
  /** When its lifetime ends. */
  retiresAt = Infinity;
  /** When it last became idle after a loan or its creation. A background check does not move it. */
  idleSince = NaN;

  // Only while it is idle:
  prev: Entry<T> | null = null;
  next: Entry<T> | null = null;
  /** The empty slots between this one and `next`. */
  emptyAfter = 0;
  /** Its next lifetime or keep-alive appointment. */
  alarm: Deadline | null = null;

  constructor(resource: T) {
    this.resource = resource;
    this.ready = Promise.resolve(resource);
  }
}
