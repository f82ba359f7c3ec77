/// <reference lib="esnext.disposable" preserve="true" />
import type { Loans } from "../internal/loans.js";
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
  /** Puts the resource back. */
  release(): void;
  /** Has the pool close the resource and free its slot. */
  discard(): void;
}

export class Loan<T extends object> implements Lease<T> {
  declare readonly resource: T;
  readonly #entry: Entry<T> | null;
  /** Tells this loan from later ones of the same resource. */
  readonly #number: number | undefined;
  readonly #loans: Loans<T, Entry<T>>;
  readonly #lender: Lender<T>;

  /** `resource` has just come from `get`. */
  constructor(resource: T, loans: Loans<T, Entry<T>>, lender: Lender<T>) {
    this.resource = resource;
    this.#entry = loans.scope(resource);
    this.#number = this.#entry?.loan;
    this.#loans = loans;
    this.#lender = lender;
  }

  release(): void {
    const entry = this.#loans.endScope(this.#entry, this.#number);
    if (entry !== null) this.#lender.putBack(entry);
  }

  discard(): void {
    const entry = this.#loans.endScope(this.#entry, this.#number);
    if (entry !== null) this.#lender.discard(entry);
  }

  [Symbol.dispose](): void {
    this.release();
  }

  [Symbol.asyncDispose](): Promise<void> {
    this.release();
    return Promise.resolve();
  }
}
