import { weakly } from "../../internal/host.js";
import type { Entry } from "./entry.js";
import type { OpenLoans } from "./open-loans.js";

/** A loan that never ends keeps every later guess in doubt, so only the latest are kept: at least this many. */
const LEAST_KEPT = 1000;

/**
 * `put(null)` and replacements name no loan. Each is taken for the newest `get` loan that was open at its time, which
 * leaves the deadline on the oldest. If that loan comes back by name after all, the return is matched again.
 */
export class Guesses<T> {
  /** Revoked `get` loans whose holders have yet to return, which they may do without a name. */
  #owed = 0;
  /** None of those has a lower loan number. */
  #oldestOwed = Infinity;
  /** The guesses that might have been wrong, oldest first. A holder who has the resource keeps its entry alive. */
  readonly #doubted: { deref(): Entry<T> | undefined }[] = [];
  #kept = LEAST_KEPT;
  readonly #openLoans: OpenLoans<T>;

  constructor(openLoans: OpenLoans<T>) {
    this.#openLoans = openLoans;
  }

  get isOwed(): boolean {
    return this.#owed > 0;
  }

  owe({ loan }: Entry<T>): void {
    this.#owed++;
    this.#oldestOwed = Math.min(this.#oldestOwed, loan);
  }

  /** Takes a return for that of a revoked holder. False if every one of those has returned. */
  collect(): boolean {
    if (this.#owed === 0) return false;
    if (--this.#owed === 0) this.#oldestOwed = Infinity;
    return true;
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
   * The guessed loans that may still be open. A return is in doubt if it came after the start of a revoked loan, or of
   * a loan that is itself in doubt, since it may have come from the holder of either.
   */
  doubtful(): Entry<T>[] {
    let since = this.#oldestOwed;
    return this.#guessed().filter(({ guessedAt, loan }) => {
      if (guessedAt < since) return false;
      since = Math.min(since, loan);
      return true;
    });
  }

  /** Latest return first. */
  #guessed(): Entry<T>[] {
    const entries = new Set(this.#doubted.flatMap((reference) => reference.deref() ?? []));
    return [...entries].filter(({ state }) => state === "guessed").sort((a, b) => b.guessedAt - a.guessedAt);
  }
}
