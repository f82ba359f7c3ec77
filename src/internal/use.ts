import { isThenable } from "./attempt.js";
import { wrongType } from "./checks.js";

/** One loan, held by name. Ending it does nothing once it has ended in another way. */
export interface Scope {
  release(): void;
  /** Takes the place of `release` when the work has thrown. */
  fail?(): void;
  /** Throws the reason if the loan has been revoked. */
  throwIfRevoked?(): void;
  /** Calls `reject` with the reason if the loan has been revoked, or when it is. */
  rejectOnRevoke?(reject: (reason: unknown) => void): void;
}

/**
 * The `use` of every pool: borrows, runs `work`, and ends the loan however `work` ends. It is no async function,
 * since that would need one more promise to be rejected from outside.
 */
export function use<T, R>(
  borrow: () => Promise<T>,
  enter: (resource: T) => Scope,
  work: (resource: T) => R | PromiseLike<R>,
): Promise<R> {
  if (typeof work !== "function") return Promise.reject(wrongType("work", "a function", work));
  return borrow().then((resource) => {
    const scope = enter(resource);
    try {
      scope.throwIfRevoked?.();
      const result = work(resource);
      if (isThenable(result)) return new Working(scope, result) as unknown as PromiseLike<R>;
      return succeed(scope, result);
    } catch (error) {
      return fail(scope, error);
    }
  });
}

function succeed<R>(scope: Scope, value: R): R {
  scope.throwIfRevoked?.();
  scope.release();
  return value;
}

function fail(scope: Scope, error: unknown): never {
  scope.throwIfRevoked?.();
  if (scope.fail === undefined) scope.release();
  else scope.fail();
  throw error;
}

/** A thenable, because that is how it gets the `reject` of the promise that `use` has returned. */
class Working<R> {
  readonly #scope: Scope;
  readonly #ended: Promise<R>;

  constructor(scope: Scope, result: PromiseLike<R>) {
    this.#scope = scope;
    this.#ended = Promise.resolve(result).then(
      (value) => succeed(scope, value),
      (error: unknown) => fail(scope, error),
    );
  }

  then(resolve: (value: R) => void, reject: (reason: unknown) => void): void {
    // `resolve` is passed as it is, so that V8 can follow it to the caller for the stack of an error in the work.
    this.#ended.then(resolve, reject);
    this.#scope.rejectOnRevoke?.(reject);
  }
}
