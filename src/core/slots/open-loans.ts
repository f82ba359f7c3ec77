import { readClock } from "../../internal/clock.js";
import { Deadlines } from "../../internal/deadlines.js";
import type { AsyncContext } from "../../internal/host.js";
import type { OpenLoan } from "../config/events.js";
import type { Request } from "../config/settings.js";
import type { Entry } from "./entry.js";
import { type LoanDeadlines, type LoanTerms, LoanWatch } from "./loan-watch.js";

/**
 * Who holds what. The keys of a `KeyedPool` share one. A resource is listed from its first loan until it is retired,
 * and the lent ones are picked out when somebody asks: moving it in and out of a list would cost each loan a fifth more.
 */
export class OpenLoans<T> {
  readonly oldest = new OldestLoan(() => this.toArray());
  readonly #listed = new Set<Entry<T>>();
  /**
   * Every open `get` loan in order, among others that have ended. Only `newestGet` needs it, so it is made then, and
   * dropped once it has doubled.
   */
  #inOrder: Entry<T>[] | null = null;
  /** Made on first use. */
  #deadlines: LoanDeadlines | undefined;
  readonly #entries: { readonly lastLoan: number };
  readonly #inOwnContext: AsyncContext;
  readonly #waits: Deadlines;

  /** Whoever holds `waits` may be waiting for a `loanTimeout`. */
  constructor(entries: { readonly lastLoan: number }, inOwnContext: AsyncContext, waits: Deadlines) {
    this.#entries = entries;
    this.#inOwnContext = inOwnContext;
    this.#waits = waits;
  }

  /** The number of the latest loan. */
  get serial(): number {
    return this.#entries.lastLoan;
  }

  get size(): number {
    return this.#listed.size;
  }

  began(entry: Entry<T>, request: Request, now: number): void {
    entry.lentAt = now;
    entry.endsByName = request.isScoped === true;
    if (!entry.isListed || this.#inOrder !== null) this.#list(entry);
  }

  /** For an open loan that has no watch. */
  watch(entry: Entry<T>, terms: LoanTerms): LoanWatch {
    return (entry.watch = new LoanWatch(
      (this.#deadlines ??= this.#inOwnContext(() => this.#makeDeadlines())),
      terms,
    ));
  }

  ended(entry: Entry<T>): void {
    entry.watch?.stop();
    entry.watch = null;
  }

  /** For a resource that the pool is closing. */
  unlist(entry: Entry<T>): void {
    this.suspend(entry);
    entry.watch = null;
  }

  /** For a loan that is guessed to have ended. */
  suspend(entry: Entry<T>): void {
    entry.isListed = false;
    this.#listed.delete(entry);
    entry.watch?.stop();
  }

  /** The guess was wrong. */
  resume(entry: Entry<T>): void {
    entry.state = "lent";
    this.#list(entry);
    entry.watch?.start();
  }

  /** The newest open loan that had begun by `serial`, and that no `use` or lease will end by name, and that `fits`. */
  newestGet(serial = this.serial, fits?: (entry: Entry<T>) => boolean): Entry<T> | undefined {
    const inOrder = (this.#inOrder ??= this.toArray());
    while (inOrder.length > 0 && !isOpenGet(inOrder.at(-1) as Entry<T>)) inOrder.pop();
    for (let index = inOrder.length - 1; index >= 0; index--) {
      const entry = inOrder[index] as Entry<T>;
      if (isOpenGet(entry) && entry.loan <= serial && fits?.(entry) !== false) return entry;
    }
    return undefined;
  }

  /** Oldest first. */
  toArray(among: Iterable<Entry<T>> = this.#listed): Entry<T>[] {
    return [...among].filter(({ state }) => state === "lent").sort((a, b) => a.loan - b.loan);
  }

  /** Clears the timers that no loan needs. */
  stop(): void {
    this.#deadlines?.leaks.stop();
    this.#deadlines?.limits.stop();
  }

  #list(entry: Entry<T>): void {
    entry.isListed = true;
    this.#listed.add(entry);
    const inOrder = this.#inOrder;
    if (inOrder === null) return;
    let index = inOrder.length;
    while ((inOrder[index - 1]?.loan ?? 0) > entry.loan) index--;
    inOrder.splice(index, 0, entry);
    if (inOrder.length > 2 * this.#listed.size) this.#inOrder = null;
  }

  #makeDeadlines(): LoanDeadlines {
    const limits = new Deadlines({ lingers: true });
    this.#waits.lead(limits);
    return { leaks: new Deadlines({ lingers: true }), limits };
  }
}

/** The oldest of some loans. It stays the oldest while it lasts, so a storm of timeouts looks for it once. */
export class OldestLoan<T> {
  #entry: Entry<T> | undefined;
  #serial: number | undefined;
  readonly #list: () => Entry<T>[];

  constructor(list: () => Entry<T>[]) {
    this.#list = list;
  }

  describe(): OpenLoan<T> | undefined {
    if (this.#entry?.state !== "lent" || this.#entry.loan !== this.#serial) {
      [this.#entry] = this.#list();
      this.#serial = this.#entry?.loan;
    }
    return this.#entry && describeLoan(this.#entry);
  }
}

function isOpenGet<T>({ state, scoped, endsByName }: Entry<T>): boolean {
  return state === "lent" && !scoped && !endsByName;
}

export function describeLoan<T>({ resource, lentAt, watch }: Entry<T>, now = readClock()): OpenLoan<T> {
  return { resource, age: now - lentAt, label: watch?.terms.label, stack: watch?.terms.trace?.stack };
}
