import type { Outcome } from "./attempt.js";
import { type BaseEntry, Entries } from "./entries.js";
import { type Label, misuseError, type PoolError } from "./errors.js";
import { checkObjectResource, checkResource, type CloseFunction } from "./resource.js";

export function notLentError({ kind, tag }: Label, call: string): PoolError {
  return misuseError(`${kind}.${call}: the pool did not lend this resource${tag}`);
}

/**
 * Tracks loans and refuses returns that cannot be right. A method that throws has changed nothing.
 *
 * `put(null)` and a replacement end a loan without naming it. Unless the pool guesses, the resource of
 * that loan stays marked as lent for good, so `inUse` alone says how many loans are open.
 */
export class Loans<T extends object, A extends BaseEntry<T> = BaseEntry<T>> {
  inUse = 0;
  /** Loans ever made. */
  total = 0;
  /** How many of `inUse` are scoped. Only the rest can end without a name. */
  #scoped = 0;
  /** Loans up to this number may have ended without a name. */
  #doubtfulUpTo = 0;
  readonly #entries: Entries<T, A>;
  readonly #label: Label;
  readonly #close: CloseFunction<T>;
  readonly #open: (resource: T) => A;

  /** Pools that share `entries` refuse each other's resources from their factories. */
  constructor(
    label: Label,
    close: CloseFunction<T>,
    open: (resource: T) => A,
    entries = new Entries<T, A>(),
  ) {
    this.#label = label;
    this.#entries = entries;
    this.#close = close;
    this.#open = open;
  }

  /** Opens an entry for what a factory returned, unless that is no resource or not a new one. */
  admit(result: unknown): Outcome<A> {
    try {
      const resource = checkResource("the factory's result", result, this.#close);
      const known = this.#entries.get(resource);
      if (known !== undefined && (known.state === "held" || this.#isSurelyLent(known))) {
        throw this.#misuse(`: the factory returned a resource that the pool already has`);
      }
      return { ok: true, value: this.#register(resource) };
    } catch (error) {
      return { ok: false, error };
    }
  }

  lend(entry: A): void {
    const entries = this.#entries;
    entry.state = "lent";
    entry.loan = ++entries.lastLoan;
    entries.latest = entry;
    this.total++;
    this.inUse++;
  }

  /** Ends the loan that `put(resource)` means. Returns the entry of what came back, if anything did. */
  takeBack(resource: T | null): A | null {
    const known = this.#entries.get(resource as T);
    return known === undefined ? this.takeBackUnnamed(resource) : this.end("put", known);
  }

  /** For `null`, or a replacement, whose entry it returns. One that `isLate` ends no loan. */
  takeBackUnnamed(resource: T | null, isLate = false): A | null {
    if (resource !== null) checkResource("resource", resource, this.#close);
    if (!isLate) {
      if (this.inUse === this.#scoped) throw this.#nothingToEnd();
      this.inUse--;
      this.#doubtfulUpTo = this.#entries.lastLoan;
      this.#entries.latest = undefined;
    }
    return resource === null ? null : this.#register(resource);
  }

  /** Ends the loan of exactly this resource, for `discard`. */
  takeBackExactly(resource: T): A {
    const known = this.find(resource);
    if (known === undefined) throw notLentError(this.#label, "discard");
    return this.end("discard", known);
  }

  /** Ends the loan of an entry of this pool, on behalf of `call`. */
  end(call: string, entry: A): A {
    if (this.isOpen(entry)) return this.#end(entry);
    throw this.#notLent(call, entry);
  }

  /** Whether the loan of `entry` may be open. It is, unless it has ended without a name. */
  isOpen(entry: A): boolean {
    return entry.state === "lent" && (entry.scoped || this.inUse > this.#scoped);
  }

  find(resource: T): A | undefined {
    checkObjectResource("resource", resource);
    return this.#entries.get(resource);
  }

  /** Hands the loan that a `get` has just made to a `use` or lease. `null` if a stray `put` has ended it. */
  scope(entry: A): A | null {
    if (entry.state !== "lent" || entry.scoped || this.inUse === this.#scoped) return null;
    entry.scoped = true;
    this.#scoped++;
    return entry;
  }

  /** Ends a scoped loan, given its entry and number from the time of `scope`. `null` if it has ended. */
  endScope(entry: A | null, loan: number | undefined): A | null {
    return entry !== null && entry.scoped && entry.loan === loan ? this.#end(entry) : null;
  }

  #end(entry: A): A {
    if (entry.scoped) {
      entry.scoped = false;
      entry.onRevoke = null;
      this.#scoped--;
    }
    entry.state = "held";
    this.inUse--;
    this.#entries.latest = undefined;
    return entry;
  }

  #register(resource: T): A {
    const entry = this.#open(resource);
    this.#entries.add(entry);
    return entry;
  }

  #isSurelyLent(entry: A): boolean {
    return entry.scoped || (entry.state === "lent" && entry.loan > this.#doubtfulUpTo);
  }

  #notLent(call: string, entry: A): PoolError {
    if (this.inUse === 0 || entry.state === "lent" || entry.state === "guessed") return this.#nothingToEnd();
    const problem = entry.state === "held" ? "is already back in the pool" : "was closed by the pool";
    return this.#misuse(`.${call}: this resource ${problem}`);
  }

  #nothingToEnd(): PoolError {
    return this.inUse === 0
      ? misuseError(`Attempt to Put into a full ${this.#label.kind}${this.#label.tag}`)
      : this.#misuse(": every open loan belongs to use() or a lease; end one early with discard(resource)");
  }

  #misuse(problem: string): PoolError {
    return misuseError(`${this.#label.kind}${problem}${this.#label.tag}`);
  }
}
