import { readClock } from "../../internal/clock.js";
import { Deadlines } from "../../internal/deadlines.js";
import type { Home } from "../../internal/host.js";
import type { OpenLoan } from "../config/events.js";
import type { Request } from "../config/settings.js";
import type { Entry } from "./entry.js";
import { LoanWatch } from "./loan-watch.js";

/**
 * Who holds what. The keys of a `KeyedPool` share one. A resource is listed from its first loan until it is retired,
 * and the lent ones are picked out when somebody asks: moving it in and out of a list would cost each loan a fifth more.
 *
 * `put(null)` and replacements name no loan. Each is taken for the newest loan that was open then and is no `use` or
 * lease, which keeps watch on the oldest. A wrong guess is made good when the real borrower returns.
 */
export class OpenLoans<T> {
  readonly #listed = new Set<Entry<T>>();
  /** The `loanSerial` of the latest loan. */
  #serial = 0;
  /** What `#serial` was at each return without a name that has yet to be matched with a loan. */
  #unnamed: number[] = [];
  #watched = 0;
  /** Made on first use. Its timer keeps the process alive only for a `use` with a `loanTimeout`. */
  #deadlines: Deadlines | undefined;
  readonly #home: Home;

  constructor(home: Home) {
    this.#home = home;
  }

  began(entry: Entry<T>, request: Request, now: number): void {
    entry.lentAt = now;
    entry.loanSerial = ++this.#serial;
    entry.endsByName = request.isScoped === true;
    if (!entry.isListed) this.#list(entry);
  }

  /** Keeps the label and the stack of a loan that has just begun, and lets deadlines be set for it. */
  watch(entry: Entry<T>, { label, trace }: Request): LoanWatch {
    this.#deadlines ??= this.#home(() => new Deadlines({ lingers: true }));
    this.#watched++;
    return (entry.watch = new LoanWatch(this.#deadlines, label, trace));
  }

  /** `null` for a return without a name. */
  ended(entry: Entry<T> | null): void {
    if (entry === null || !entry.isListed) this.#endUnnamed();
    else if (entry.watch !== null) this.#unwatch(entry);
  }

  /** For a resource that the pool is closing. */
  unlist(entry: Entry<T>): void {
    entry.isListed = false;
    this.#listed.delete(entry);
    if (entry.watch !== null) this.#unwatch(entry);
  }

  /** The factory has returned the resource of `entry` again, so its loan is one that ended without a name. */
  provedEnded(entry: Entry<T>): void {
    if (entry.isListed) this.#unnamed.pop();
    this.unlist(entry);
  }

  /** Whether the loan of `entry` is open, as far as the pool can tell. */
  has(entry: Entry<T>): boolean {
    this.#matchUnnamed();
    return entry.isListed && entry.state === "lent";
  }

  /** Oldest first. */
  toArray(): Entry<T>[] {
    this.#matchUnnamed();
    return this.#lent();
  }

  /** Clears the timer, unless a loan needs it. */
  stop(): void {
    this.#matchUnnamed();
    if (this.#watched === 0) this.#deadlines?.stop();
  }

  #list(entry: Entry<T>): void {
    entry.isListed = true;
    this.#listed.add(entry);
  }

  #unwatch(entry: Entry<T>): void {
    entry.watch?.stop();
    entry.watch = null;
    this.#watched--;
  }

  /** Matching them in batches keeps a `put(null)` from costing a look at every loan. */
  #endUnnamed(): void {
    if (2 * this.#unnamed.push(this.#serial) >= this.#listed.size) this.#matchUnnamed();
  }

  #matchUnnamed(): void {
    if (this.#unnamed.length === 0) return;
    const lent = this.#lent().reverse();
    const [plain, named]: [Entry<T>[], Entry<T>[]] = [[], []];
    for (const serial of this.#unnamed) {
      for (let next = lent.at(-1); next !== undefined && next.loanSerial <= serial; next = lent.at(-1)) {
        if (!next.scoped) (next.endsByName ? named : plain).push(next);
        lent.pop();
      }
      // A stray `put` can end a loan in the microtask before its `use` or lease has it.
      const ended = plain.pop() ?? named.pop();
      if (ended !== undefined) this.unlist(ended);
    }
    this.#unnamed = [];
  }

  #lent(): Entry<T>[] {
    return [...this.#listed]
      .filter(({ state }) => state === "lent")
      .sort((a, b) => a.loanSerial - b.loanSerial);
  }
}

export function describeLoan<T>({ resource, lentAt, watch }: Entry<T>, now = readClock()): OpenLoan<T> {
  return { resource, age: now - lentAt, label: watch?.label, stack: watch?.trace?.stack };
}
