import { PoolError, show } from "../internal/errors.js";
import type { DestroyReason } from "./config/events.js";
import type { Request } from "./config/settings.js";
import type { Entry } from "./slots/entry.js";
import { describeLoan } from "./slots/open-loans.js";
import { type BaseParts, Part } from "./slots/part.js";

interface WithLender<T extends object> extends BaseParts<T> {
  readonly lender: { put(resource: null): void; retire(entry: Entry<T>, reason: DestroyReason): void };
}

/** Times loans, ends them against their holder's will, and absorbs what that holder returns later. */
export class Revoker<T extends object> extends Part<T, WithLender<T>> {
  /** Revoked loans whose holders have yet to call `put`, and may do so without naming the resource. */
  #unreturned = 0;

  /** Sets the deadlines of a loan that has just begun. */
  watch(entry: Entry<T>, request: Request): void {
    const { settings, shared, counters, events } = this.state;
    const { loanTimeout = settings.loanTimeout, label } = request;
    const { openLoans } = shared;
    const watch = openLoans.watch(entry, request);
    watch.reportAt(entry.lentAt + (settings.leakThreshold || Infinity), () => {
      if (!openLoans.has(entry)) return;
      const loan = describeLoan(entry);
      counters.leaks++;
      events.emit("leak", { ...loan, stack: loan.stack ?? "" });
    });
    watch.revokeAt(entry.lentAt + (loanTimeout || Infinity), () => {
      const message = `${this.#nameOf(label)} has lasted its loanTimeout of ${loanTimeout} ms`;
      if (openLoans.has(entry))
        this.revoke(entry, "loanTimeout", new PoolError("POOL_LOAN_TIMEOUT", message));
    });
  }

  evict(entry: Entry<T>): void {
    const message = `${this.#nameOf(entry.watch?.label)} was ended by evict()`;
    this.revoke(entry, "evict", new PoolError("POOL_LOAN_EVICTED", message));
  }

  /** The one way to revoke a loan, if it is open. */
  revoke(entry: Entry<T>, reason: DestroyReason, error: PoolError): void {
    if (!this.state.loans.isOpen(entry)) return;
    const { onRevoke } = entry;
    entry.awaitsPut = !entry.endsByName && !entry.scoped;
    if (entry.awaitsPut) this.#unreturned++;
    entry.revokedWith = error;
    this.parts.lender.retire(this.state.loans.end("revoke", entry), reason);
    onRevoke?.(error);
  }

  /**
   * Whether this is the late return of a revoked loan, which must end no other. A return that names no loan is taken
   * for one while any is outstanding: that may leave a slot counted as lent, but never frees one that is in use.
   */
  absorbs(resource: T | null): boolean {
    const { loans, life, shared } = this.state;
    const entry = shared.entries.get(resource as T);
    if (entry !== undefined && entry.revokedWith !== null) {
      if (!entry.awaitsPut) return true;
      entry.awaitsPut = false;
      if (this.#unreturned > 0) this.#unreturned--;
      // So the return that was taken for this one belonged to another loan.
      else if (loans.hasUnscoped) this.parts.lender.put(null);
      return true;
    }
    // A lent resource without a loan is left when the loan that was revoked had in fact ended without a name.
    const hasNoLoan = entry === undefined || (entry.state === "lent" && !loans.isOpen(entry));
    if (this.#unreturned === 0 || !hasNoLoan) return false;
    const slotless = resource === null ? null : (entry ?? loans.register(resource));
    this.#unreturned--;
    if (slotless !== null) life.close(slotless, "late");
    return true;
  }

  #nameOf(label: string | undefined): string {
    const { kind, tag } = this.state.settings.label;
    return `${label === undefined ? "A loan" : `The loan ${show(label)}`} from ${kind}${tag}`;
  }
}
