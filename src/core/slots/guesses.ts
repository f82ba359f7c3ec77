import { readClock } from "../../internal/clock.js";
import { weakly } from "../../internal/host.js";
import type { Entry } from "./entry.js";
import type { OpenLoans } from "./open-loans.js";

/** A loan that never ends keeps every later guess in doubt, so only the latest are kept: at least this many. */
const LEAST_KEPT = 1000;

/** A holder whose connection is closed under its query hears of that, and returns, well within this time. */
const RETURNS_WITHIN_MS = 1000;

/**
 * Decides whose return a `put(null)` or a replacement is, since neither names a loan.
 *
 * 1. Within a second of a revocation it is the revoked holder's, unless an open `get` loan has no deadline. A wrong
 *    guess thus holds a slot only until a deadline.
 * 2. Otherwise it ends the newest open `get` loan. If that loan is later returned by name, the guess was wrong, and
 *    another loan that was open at the time is ended in its place.
 * 3. With no `get` loan open, it is a revoked holder's.
 */
export class Guesses<T> {
  /** Revoked `get` loans whose holders have yet to return, which they may do without a name. */
  #owed = 0;
  /** No loan that is counted in `#owed` has a lower number than this. */
  #oldestOwed = Infinity;
  /** When each recently revoked loan was revoked, oldest first. */
  readonly #revokedAt = new Map<Entry<T>["revoked"], number>();
  /** The guesses that might have been wrong, oldest first. A holder who has the resource keeps its entry alive. */
  readonly #doubted: { deref(): Entry<T> | undefined }[] = [];
  #kept = LEAST_KEPT;
  /** The newest loan's number when a return was last taken for a revoked holder's, although it may have been an open loan's. */
  #creditedAt = -Infinity;
  /** The same for any return that did not end the newest open loan. */
  #passedOverAt = -Infinity;
  readonly #openLoans: OpenLoans<T>;

  constructor(openLoans: OpenLoans<T>) {
    this.#openLoans = openLoans;
  }

  get isOwed(): boolean {
    return this.#owed > 0;
  }

  owe({ loan, revoked }: Entry<T>): void {
    const now = readClock();
    this.#owed++;
    this.#oldestOwed = Math.min(this.#oldestOwed, loan);
    this.#forgetBefore(now - RETURNS_WITHIN_MS);
    this.#revokedAt.delete(revoked);
    this.#revokedAt.set(revoked, now);
  }

  /** Counts a return as that of a revoked holder: of `entry`, if it was named. False if no revoked holder is left. */
  collect(entry?: Entry<T>): boolean {
    if (this.#owed === 0) return false;
    // A holder who was only guessed to have returned may still be out.
    if (--this.#owed === 0 && this.#creditedAt < this.#oldestOwed) this.#oldestOwed = Infinity;
    const [oldest = null] = this.#revokedAt.keys();
    this.#revokedAt.delete(entry === undefined ? oldest : entry.revoked);
    return true;
  }

  /** The open loan that a return without a name should end now. With none, the return is a revoked holder's. */
  choose(): Entry<T> | undefined {
    const loans = this.#openLoans;
    const newest = loans.newestGet();
    if (this.#revokedAt.size > 0) this.#forgetBefore(readClock() - RETURNS_WITHIN_MS);
    let chosen = newest;
    if (this.isOwed && this.#revokedAt.size > 0) chosen = loans.newestGet(undefined, hasNoDeadline);
    // If rule 1 has left a loan listed that has ended, the one that stays listed must have a deadline.
    else if (this.#creditedAt > -Infinity)
      chosen = loans.newestGet(this.#creditedAt, hasNoDeadline) ?? newest;
    if (chosen !== newest) this.#passedOverAt = loans.serial;
    if (chosen !== newest && chosen === undefined) this.#creditedAt = loans.serial;
    return chosen;
  }

  /**
   * Ends another loan in place of one that was wrongly guessed to have ended. False if no open loan can have ended.
   * That loan's return may belong to a loan which a later return has ended, and the later return to an open loan.
   */
  rematch({ guessedAt }: Entry<T>): boolean {
    if (this.match(guessedAt)) return true;
    if (this.#passedOverAt < guessedAt) return false;
    let latest = this.isOwed ? guessedAt : Math.max(guessedAt, this.#creditedAt);
    for (const other of this.#guessed().sort((a, b) => a.loan - b.loan))
      if (other.loan <= latest) latest = Math.max(latest, other.guessedAt);
    return this.match(latest);
  }

  /** Ends the newest `get` loan that had begun by `serial`. False if none is open. */
  match(serial = this.#openLoans.serial): boolean {
    const entry = this.#openLoans.newestGet(serial);
    if (entry !== undefined) this.guess(entry, serial);
    return entry !== undefined;
  }

  guess(entry: Entry<T>, serial = this.#openLoans.serial): void {
    entry.state = "guessed";
    entry.guessedAt = serial;
    this.#openLoans.suspend(entry);
    if (this.#openLoans.newestGet() === undefined && !this.isOwed) return;
    this.#kept = Math.max(this.#kept, this.#openLoans.size);
    if (this.#doubted.push(weakly(entry)) > 2 * this.#kept) this.#doubted.splice(0, this.#kept);
  }

  /** The factory has returned the resource of `entry` again. If that is still lent, another was guessed in its place. */
  provedEnded(entry: Entry<T>): void {
    if (entry.state === "lent") {
      const wrong = this.#guessed()
        .filter(({ guessedAt }) => guessedAt >= entry.loan)
        .at(-1);
      if (wrong === undefined) return;
      this.#openLoans.unlist(entry);
      this.#openLoans.resume(wrong);
    }
    entry.state = "retired";
  }

  /**
   * The loans that were guessed to have ended, but may still be open. A guess may be wrong if its return came after a
   * revoked loan began, since the revoked holder may have made that return. The loan that it ended is then in doubt,
   * so its holder may have made a later return too, and the same test applies from that loan's start.
   */
  doubtful(): Entry<T>[] {
    let since = this.#oldestOwed;
    return this.#guessed().filter(({ guessedAt, loan }) => {
      if (guessedAt < since) return false;
      since = Math.min(since, loan);
      return true;
    });
  }

  #forgetBefore(time: number): void {
    for (const [revoked, at] of this.#revokedAt) {
      if (at >= time) return;
      this.#revokedAt.delete(revoked);
    }
  }

  /** Latest return first. */
  #guessed(): Entry<T>[] {
    const entries = new Set(this.#doubted.flatMap((reference) => reference.deref() ?? []));
    return [...entries].filter(({ state }) => state === "guessed").sort((a, b) => b.guessedAt - a.guessedAt);
  }
}

function hasNoDeadline<T>({ watch }: Entry<T>): boolean {
  return (watch?.terms.limit ?? 0) === 0 || watch?.terms.limit === Infinity;
}
