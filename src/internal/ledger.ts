import { type Account, Accounts } from "./accounts.js";
import type { Outcome } from "./attempt.js";
import { type Label, misuseError, type PoolError } from "./errors.js";
import { checkObjectResource, checkResource, type Closer } from "./resource.js";

export function notLentError({ kind, tag }: Label, call: string): PoolError {
  return misuseError(`${kind}.${call}: the pool did not lend this resource${tag}`);
}

/**
 * Tracks loans and refuses returns that cannot be right. A method that throws has changed nothing.
 *
 * `put(null)` and a replacement end a loan without naming it. The resource of that loan stays marked
 * as lent for good, so `inUse` alone says how many loans are open.
 */
export class Ledger<T extends object, A extends Account<T> = Account<T>> {
  inUse = 0;
  /** Loans ever made. */
  loans = 0;
  /** How many of `inUse` are scoped. Only the rest can end without a name. */
  #scoped = 0;
  /** Loans up to this number may have ended without a name. */
  #doubtfulUpTo = 0;
  readonly #accounts: Accounts<T, A>;
  readonly #label: Label;
  readonly #closer: Closer<T>;
  readonly #open: (resource: T) => A;

  /** Ledgers that share `accounts` refuse each other's resources from their factories. */
  constructor(label: Label, closer: Closer<T>, open: (resource: T) => A, accounts = new Accounts<T, A>()) {
    this.#label = label;
    this.#accounts = accounts;
    this.#closer = closer;
    this.#open = open;
  }

  /** Opens an account for what a factory returned, unless that is no resource or not a new one. */
  admit(result: unknown): Outcome<A> {
    try {
      const resource = checkResource("the factory's result", result, this.#closer);
      const known = this.#accounts.get(resource);
      if (known !== undefined && (known.state === "held" || this.#isSurelyLent(known))) {
        throw this.#misuse(`: the factory returned a resource that the pool already has`);
      }
      return { ok: true, value: this.#register(resource) };
    } catch (error) {
      return { ok: false, error };
    }
  }

  lend(account: A): void {
    account.state = "lent";
    // An account that came from another ledger must not repeat a number, or an old lease would end this loan.
    account.loan = ++this.loans > account.loan ? this.loans : account.loan + 1;
    this.inUse++;
    this.#accounts.latest = account;
  }

  /** Ends the loan that `put(resource)` means. Returns the account of what came back, if anything did. */
  takeBack(resource: T | null): A | null {
    const known = this.#accounts.get(resource as T);
    return known === undefined ? this.#takeBackUnnamed(resource) : this.end("put", known);
  }

  #takeBackUnnamed(resource: T | null): A | null {
    if (resource !== null) checkResource("resource", resource, this.#closer);
    if (this.inUse === this.#scoped) throw this.#nothingToEnd();
    const replacement = resource === null ? null : this.#register(resource);
    this.inUse--;
    this.#doubtfulUpTo = this.loans;
    this.#accounts.latest = undefined;
    return replacement;
  }

  /** Ends the loan of exactly this resource, for `discard`. */
  takeBackExactly(resource: T): A {
    const known = this.find(resource);
    if (known === undefined) throw notLentError(this.#label, "discard");
    return this.end("discard", known);
  }

  /** Ends the loan of an account of this ledger, on behalf of `call`. */
  end(call: string, account: A): A {
    if (account.state === "lent" && (account.scoped || this.inUse > this.#scoped)) return this.#end(account);
    throw this.#notLent(call, account);
  }

  find(resource: T): A | undefined {
    checkObjectResource("resource", resource);
    return this.#accounts.get(resource);
  }

  /** Hands the loan that a `get` has just made to a `use` or lease. `null` if a stray `put` has ended it. */
  scope(resource: T): A | null {
    const account = this.#accounts.get(resource) as A;
    if (account.state !== "lent" || account.scoped || this.inUse === this.#scoped) return null;
    account.scoped = true;
    this.#scoped++;
    return account;
  }

  /** Ends a scoped loan, given its account and number from the time of `scope`. `null` if it has ended. */
  endScope(account: A | null, loan: number | undefined): A | null {
    return account !== null && account.scoped && account.loan === loan ? this.#end(account) : null;
  }

  #end(account: A): A {
    if (account.scoped) {
      account.scoped = false;
      this.#scoped--;
    }
    account.state = "held";
    this.inUse--;
    this.#accounts.latest = undefined;
    return account;
  }

  #register(resource: T): A {
    const account = this.#open(resource);
    this.#accounts.add(account);
    return account;
  }

  #isSurelyLent(account: A): boolean {
    return account.scoped || (account.state === "lent" && account.loan > this.#doubtfulUpTo);
  }

  #notLent(call: string, account: A): PoolError {
    if (this.inUse === 0 || account.state === "lent") return this.#nothingToEnd();
    const problem = account.state === "held" ? "is already back in the pool" : "was closed by the pool";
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
