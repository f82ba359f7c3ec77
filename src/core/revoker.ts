import { readClock } from "../internal/clock.js";
import { PoolError, show } from "../internal/errors.js";
import { warn } from "../internal/host.js";
import type { DestroyReason } from "./config/events.js";
import type { Request } from "./config/settings.js";
import type { Entry } from "./slots/entry.js";
import type { LoanTerms, LoanWatch } from "./slots/loan-watch.js";
import { describeLoan } from "./slots/open-loans.js";
import { type BaseParts, Part } from "./slots/part.js";

interface WithLender<T extends object> extends BaseParts<T> {
  readonly lender: { retire(entry: Entry<T>, reason: DestroyReason): void };
}

/** Times loans and revokes them. The holder of a revoked loan may still return it, and that return is absorbed: ignored. */
export class Revoker<T extends object> extends Part<T, WithLender<T>> {
  readonly #guesses = this.state.shared.guesses;
  #hasWarned = false;

  /** Sets the deadlines of a loan, and listens to its signal. */
  watch(entry: Entry<T>, request: Partial<Request>): LoanWatch {
    const { settings, shared, counters, events } = this.state;
    const { loanTimeout = settings.loanTimeout, loanSignal, label, trace } = request;
    const terms: LoanTerms = {
      label,
      trace,
      loanTimeout,
      loanSignal,
      leakAt: entry.lentAt + (settings.leakThreshold || Infinity),
      limit: loanTimeout,
      limitFrom: entry.lentAt,
      onLeak() {
        const loan = describeLoan(entry);
        counters.leaks++;
        events.emit("leak", { ...loan, stack: loan.stack ?? "" });
      },
      onLimit: () => {
        const message = `${this.#nameOf(entry)} has lasted its loanTimeout of ${terms.limit} ms`;
        this.revoke(entry, "loanTimeout", new PoolError("POOL_LOAN_TIMEOUT", message));
      },
      onAbort: (reason) => this.revoke(entry, "loanSignal", reason),
    };
    return shared.openLoans.watch(entry, terms);
  }

  /** Counts a loan's deadline afresh. False if the loan is not open. */
  renew(entry: Entry<T> | undefined, loanTimeout: number | undefined): boolean {
    if (entry === undefined || !this.isLent(entry)) return false;
    const watch = entry.watch ?? this.watch(entry, {});
    watch.stop();
    watch.terms.limit = loanTimeout ?? watch.terms.loanTimeout;
    watch.terms.limitFrom = readClock();
    watch.start();
    if (entry.awaitedLoan === entry.loan) watch.keepProcessAlive();
    return true;
  }

  evict(entry: Entry<T>): void {
    const message = `${this.#nameOf(entry)} was ended by evict()`;
    this.revoke(entry, "evict", new PoolError("POOL_LOAN_EVICTED", message));
  }

  /** The one way to revoke a loan, if it is open. */
  revoke(entry: Entry<T>, reason: DestroyReason, error: unknown): void {
    if (!this.isLent(entry)) return;
    const { onRevoke } = entry;
    const revoked = (entry.revoked ??= { owed: 0, absorbedIn: 0 });
    // Expect one late return from this holder. There is an exception if the factory has returned a revoked object again,
    // and a `put` of it was absorbed during this loan. That `put` may have been this holder's, so none is expected.
    if (!entry.endsByName && !entry.scoped && revoked.absorbedIn !== entry.loan) {
      revoked.owed++;
      this.#guesses.owe(entry);
    }
    entry.revokedWith = { reason: error };
    this.parts.lender.retire(this.state.loans.end("revoke", entry), reason);
    onRevoke?.(error);
  }

  /** Whether this `put` or `discard` is the late return of a revoked loan, which must end no other. */
  absorbs(entry: Entry<T>): boolean {
    const { revoked } = entry;
    if (revoked !== null && revoked.owed > 0) {
      revoked.owed--;
      if (entry.state === "lent") revoked.absorbedIn = entry.loan;
      if (this.#guesses.collect(entry)) return true;
    }
    if (this.isLent(entry)) return false;
    // As in Go, a resource that is put back after its `put(null)` ends any other loan, as a replacement would.
    if (revoked === null && entry.state === "guessed" && this.#guesses.match())
      this.state.shared.openLoans.resume(entry);
    return revoked !== null;
  }

  /**
   * Whether the loan is open, for a call that names its resource. If the pool had guessed that an unnamed return ended
   * this loan, the call proves the guess wrong. The loan is then reopened, and that return ends another loan instead.
   * If there is no other, the return came from a revoked holder, so the slot that it freed is taken back.
   */
  isLent(entry: Entry<T>): boolean {
    if (entry.state !== "guessed") return entry.state === "lent";
    const { loans, free, capacity, shared } = this.state;
    if (!this.#guesses.rematch(entry)) {
      if (!this.#guesses.collect()) return false;
      loans.inUse++;
      entry.retiresFor ??= "late";
      if (free.empty > 0) free.removeEmpty();
      else capacity.slots++;
    }
    shared.openLoans.resume(entry);
    return true;
  }

  /** For a return without a name that may be a revoked holder's, and may be an open loan's. */
  warnOfGuess(): void {
    const { settings } = this.state;
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    warn(
      `${settings.label.kind}${settings.label.tag} has revoked a loan, and must guess which loan a put(null) or a ` +
        "replacement ends. Call discard(resource) instead, or Discard in pools-ts/go.",
      "POOLS_TS_UNNAMED_RETURN",
    );
  }

  /** For a `close` with `force` that has revoked every open loan: closes the resources whose loans were only guessed to have ended. */
  closeDoubtful(): void {
    const { life } = this.state;
    for (const entry of this.#guesses.doubtful()) {
      // The close of one may have put another back.
      if (entry.state !== "guessed") continue;
      entry.revoked ??= { owed: 0, absorbedIn: 0 };
      entry.revokedWith = { reason: this.callers.closedError() };
      life.close(entry, "close");
    }
  }

  #nameOf({ watch }: Entry<T>): string {
    const { kind, tag } = this.state.settings.label;
    const label = watch?.terms.label;
    return `${label === undefined ? "A loan" : `The loan ${show(label)}`} from ${kind}${tag}`;
  }
}
