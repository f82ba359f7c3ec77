/// <reference lib="esnext.disposable" preserve="true" />
import type { Entries } from "../internal/entries.js";
import type { Scope } from "../internal/use.js";
import type { Lease } from "./lease.js";
import type { Entry } from "./slots/entry.js";

interface Pool<T> {
  put(resource: T): void;
  discard(resource: T): void;
}

/** One `use` or `lease`: `enter` is given what `borrow` resolves to. */
export interface Borrowing<T> {
  readonly borrow: () => Promise<T>;
  readonly enter: (given: T) => Lease<T> & Scope;
}

/**
 * Makes the loans of `use` and `lease` through a `get` that a subclass or a tracer has replaced. Such a `get` may wrap
 * the resource. The holder then gets the wrapper, and the loan is the one that the pool's own `get` made for that call.
 */
export class ReplacedGet<T extends object> {
  /** Set while a replaced `get` runs, up to its first `await`. */
  #onLent: ((resource: T) => void) | undefined;

  constructor(
    private readonly pool: Pool<T>,
    private readonly entries: Entries<T, Entry<T>>,
    private readonly newLoan: (resource: T, shownAs: T) => Lease<T> & Scope,
  ) {}

  /** The pool's own `get` passes each of its results through this. */
  note(lent: Promise<T>): Promise<T> {
    if (this.#onLent !== undefined) lent.then(this.#onLent, () => undefined);
    return lent;
  }

  through(get: () => Promise<T>): Borrowing<T> {
    let entry: Entry<T> | undefined;
    let loan: number | undefined;
    return {
      borrow: () => {
        const outer = this.#onLent;
        this.#onLent = (resource) => (loan = (entry = this.entries.get(resource))?.loan);
        try {
          return get();
        } finally {
          this.#onLent = outer;
        }
      },
      enter: (given) => {
        if (this.entries.get(given) !== undefined) return this.newLoan(given, given);
        const isStillOurs = entry?.loan === loan && (entry?.state === "lent" || entry?.revokedWith);
        return entry && isStillOurs ? this.newLoan(entry.resource, given) : leaseByPut(this.pool, given);
      },
    };
  }
}

/** For a wrapper whose loan is not known. It goes back as it would from the program's own `get`, and hears of no revocation. */
function leaseByPut<T>(pool: Pool<T>, resource: T): Lease<T> {
  let hasEnded = false;
  const end = (call: keyof Pool<T>) => (): void => {
    if (hasEnded) return;
    hasEnded = true;
    pool[call](resource);
  };
  const release = end("put");
  return {
    resource,
    signal: new AbortController().signal,
    release,
    discard: end("discard"),
    [Symbol.dispose]: release,
    [Symbol.asyncDispose]: () => Promise.resolve(release()),
  };
}
