import { PoolError, show } from "../internal/errors.js";
import type { DestroyReason } from "./config/events.js";
import type { Request } from "./config/settings.js";
import type { Entry } from "./slots/entry.js";
import { describeLoan } from "./slots/open-loans.js";
import { type BaseParts, Part } from "./slots/part.js";

interface WithLender<T extends object> extends BaseParts<T> {
  readonly lender: { retire(entry: Entry<T>, reason: DestroyReason): void };
}

/** Times loans, ends them against their holder's will, and absorbs what that holder returns later. */
export class Revoker<T extends object> extends Part<T, WithLender<T>> {
  readonly #guesses = this.state.shared.guesses;

  /** Sets the deadlines of a loan that has just begun. */
  watch(entry: Entry<T>, request: Request): void {
    const { settings, shared, counters, events } = this.state;
    const { loanTimeout = settings.loanTimeout, label, trace } = request;
    shared.openLoans.watch(entry, {
      label,
      trace,
      leakAt: entry.lentAt + (settings.leakThreshold || Infinity),
      limitAt: entry.lentAt + (loanTimeout || Infinity),
      onLeak() {
        const loan = describeLoan(entry);
        counters.leaks++;
        events.emit("leak", { ...loan, stack: loan.stack ?? "" });
      },
      onLimit: () => {
        const message = `${this.#nameOf(entry)} has lasted its loanTimeout of ${loanTimeout} ms`;
        this.revoke(entry, "loanTimeout", new PoolError("POOL_LOAN_TIMEOUT", message));
      },
    });
  }

  evict(entry: Entry<T>): void {
    const message = `${this.#nameOf(entry)} was ended by evict()`;
    this.revoke(entry, "evict", new PoolError("POOL_LOAN_EVICTED", message));
  }

  /** The one way to revoke a loan, if it is open. */
  revoke(entry: Entry<T>, reason: DestroyReason, error: PoolError): void {
    if (!this.isLent(entry)) return;
    const { onRevoke } = entry;
    const revoked = (entry.revoked ??= { owed: 0, absorbedIn: 0 });
    // The `put` that was absorbed during this loan may have been its own. Awaiting another would absorb the next loan's.
    if (!entry.endsByName && !entry.scoped && revoked.absorbedIn !== entry.loanSerial) {
      revoked.owed++;
      this.#guesses.owe(entry);
    }
    entry.revokedWith = error;
    this.parts.lender.retire(this.state.loans.end("revoke", entry), reason);
    onRevoke?.(error);
  }

  /** Whether this `put` or `discard` is the late return of a revoked loan, which must end no other. */
  absorbs(entry: Entry<T>): boolean {
    const { revoked } = entry;
    if (revoked !== null && revoked.owed > 0) {
      revoked.owed--;
      if (entry.state === "lent") revoked.absorbedIn = entry.loanSerial;
      if (this.#guesses.collect()) return true;
    }
    if (this.isLent(entry)) return false;
    // As in Go, a resource that is put back after its `put(null)` ends any other loan, as a replacement would.
    if (revoked === null && entry.state === "guessed" && this.#guesses.match())
      this.state.shared.openLoans.resume(entry);
    return revoked !== null;
  }

  /**
   * For a call that names the resource, and so shows that a guess about its loan was wrong. That return is matched
   * with another loan. If none is left, it came from a revoked holder, and the slot that it freed is taken back.
   */
  isLent(entry: Entry<T>): boolean {
    if (entry.state !== "guessed") return entry.state === "lent";
    const { loans, free, capacity, shared } = this.state;
    if (!this.#guesses.match(entry.guessedAt)) {
      if (!this.#guesses.collect()) return false;
      loans.inUse++;
      entry.retiresFor ??= "late";
      if (free.empty > 0) free.removeEmpty();
      else capacity.slots++;
    }
    shared.openLoans.resume(entry);
    return true;
  }

  /** For a `close` with `force` that has revoked every open loan: closes what may be lent all the same. */
  closeDoubtful(): Promise<void> {
    const { life } = this.state;
    for (const entry of this.#guesses.doubtful()) {
      // The close of one may have put another back.
      if (entry.state !== "guessed") continue;
      entry.revoked ??= { owed: 0, absorbedIn: 0 };
      life.close(entry, "close");
    }
    return life.whenClosed();
  }

  #nameOf({ watch }: Entry<T>): string {
    const { kind, tag } = this.state.settings.label;
    const label = watch?.terms.label;
    return `${label === undefined ? "A loan" : `The loan ${show(label)}`} from ${kind}${tag}`;
  }
}
