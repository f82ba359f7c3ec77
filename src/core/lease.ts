/// <reference lib="esnext.disposable" preserve="true" />
import type { Loans } from "../internal/loans.js";
import type { Scope } from "../internal/use.js";
import type { Lender } from "./lender.js";
import type { Entry } from "./slots/entry.js";

/**
 * One loan from {@link ResourcePool.lease}. It ends once: after the first `release` or `discard`, both
 * do nothing, even if the resource has been lent again. Leaving a `using` or `await using` block releases it.
 *
 * @group ResourcePool
 */
export interface Lease<T> extends Disposable, AsyncDisposable {
  /** The resource on loan. Do not use it after the lease has ended. */
  readonly resource: T;
  /**
   * Aborts if the pool revokes the loan, with `POOL_LOAN_TIMEOUT`, `POOL_LOAN_EVICTED`, `POOL_CLOSED` or the reason of
   * its `loanSignal`. Pass it to whatever waits on the resource.
   */
  readonly signal: AbortSignal;
  /** Puts the resource back. */
  release(): void;
  /** Has the pool close the resource and free its slot. */
  discard(): void;
}

/** @internal */
export class Loan<T extends object> implements Lease<T>, Scope {
  declare readonly resource: T;
  /** `null` if a stray `put` has ended the loan already. */
  readonly #entry: Entry<T> | null;
  /** Tells this loan from later ones of the same resource. */
  readonly #number: number | undefined;
  readonly #loans: Loans<T, Entry<T>>;
  readonly #lender: Lender<T>;
  /** Made on first use, since it costs more than a loan. */
  #controller: AbortController | undefined;

  /** The resource has just come from `get`. Its loan may have been revoked in the microtask since. */
  constructor(entry: Entry<T>, shownAs: T, loans: Loans<T, Entry<T>>, lender: Lender<T>) {
    this.resource = shownAs;
    this.#entry = loans.scope(entry) ?? (entry.revokedWith === null ? null : entry);
    this.#number = this.#entry?.loan;
    this.#loans = loans;
    this.#lender = lender;
  }

  get signal(): AbortSignal {
    if (this.#controller === undefined) {
      const controller = (this.#controller = new AbortController());
      this.#onRevoke((reason) => controller.abort(reason));
    }
    return this.#controller.signal;
  }

  release(): void {
    const entry = this.#end();
    if (entry !== null) this.#lender.putBack(entry, 0);
  }

  fail(): void {
    const entry = this.#end();
    if (entry !== null) this.#lender.putBackFailed(entry);
  }

  discard(): void {
    const entry = this.#end();
    if (entry !== null) this.#lender.retire(entry, "discard");
  }

  throwIfRevoked(): void {
    const entry = this.#entry;
    if (entry !== null && entry.revokedWith !== null && entry.loan === this.#number)
      throw entry.revokedWith.reason;
  }

  rejectOnRevoke(reject: (reason: unknown) => void): void {
    const entry = this.#entry;
    if (entry === null || !this.#onRevoke(reject)) return;
    entry.awaitedLoan = entry.loan;
    entry.watch?.keepProcessAlive();
  }

  [Symbol.dispose](): void {
    this.release();
  }

  [Symbol.asyncDispose](): Promise<void> {
    this.release();
    return Promise.resolve();
  }

  /** `null` if the loan has ended already. */
  #end(): Entry<T> | null {
    return this.#loans.endScope(this.#entry, this.#number);
  }

  /** Says whether the loan is still open. */
  #onRevoke(listener: (reason: unknown) => void): boolean {
    const entry = this.#entry;
    if (entry === null || entry.loan !== this.#number) return false;
    if (entry.revokedWith !== null) listener(entry.revokedWith.reason);
    else if (entry.scoped) entry.onRevoke = listener;
    return entry.scoped;
  }
}
