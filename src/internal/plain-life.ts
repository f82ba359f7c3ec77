import { after, attempt, type Outcome, type Soon } from "./attempt.js";
import { type PoolError, timeoutError } from "./errors.js";
import { type Account, Ledger, openAccount } from "./ledger.js";
import { type Closer, closeResource, contextOf, type Factory } from "./resource.js";

/** Creating and closing for the pools that have no hooks, bounds or events. Nothing here throws or rejects. */
export class PlainLife<T extends object> {
  readonly ledger: Ledger<T>;
  closing = 0;
  /** The latest failure of the factory, until it next succeeds. */
  #failure: { readonly cause: unknown } | undefined;
  readonly #pool: string;
  readonly #running = new Set<AbortController>();
  readonly #closer: Closer<T>;
  readonly #onClosed: () => void;

  /** `onClosed` runs each time a resource has finished closing. */
  constructor(pool: string, closer: Closer<T>, onClosed: () => void) {
    this.ledger = new Ledger(pool, closer, openAccount);
    this.#pool = pool;
    this.#closer = closer;
    this.#onClosed = onClosed;
  }

  create(factory: Factory<T>): Soon<Outcome<Account<T>>> {
    const controller = new AbortController();
    this.#running.add(controller);
    const result = attempt(() => factory(contextOf(controller)));
    return after(result, (made) => {
      this.#running.delete(controller);
      const outcome = made.ok ? this.ledger.admit(made.value) : made;
      this.#failure = outcome.ok ? undefined : { cause: outcome.error };
      return outcome;
    });
  }

  lend(account: Account<T>): T {
    this.ledger.lend(account);
    return account.resource;
  }

  timeoutError(call: string, waited: number, waiting: number): PoolError {
    const state = `${this.ledger.inUse} in use, ${this.#running.size} creating, ${waiting} waiting`;
    return timeoutError(`${this.#pool}.${call}`, waited, state, this.#failure);
  }

  abortCreates(reason: unknown): void {
    for (const controller of [...this.#running]) controller.abort(reason);
  }

  /** A failure is dropped: there is nobody to tell, and Go's `Close` cannot fail either. */
  close(accounts: readonly Account<T>[]): void {
    // All are counted first, so that a close which re-enters the pool does not find the work finished.
    this.closing += accounts.length;
    for (const account of accounts) account.state = "retired";
    for (const { resource } of accounts) {
      const result = attempt(() => closeResource(resource, this.#closer));
      void after(result, () => {
        this.closing--;
        this.#onClosed();
      });
    }
  }
}
