import { isThenable } from "./attempt.js";
import { checkFunction } from "./checks.js";

/** One loan, held by name. Releasing it does nothing once it has ended in another way. */
export interface Scope {
  release(): void;
}

/** The `use` of every pool: borrows, runs `work`, and ends the loan however `work` ends. */
export async function use<T, R>(
  borrow: () => Promise<T>,
  enter: (resource: T) => Scope,
  work: (resource: T) => R | PromiseLike<R>,
): Promise<R> {
  checkFunction("work", work);
  const resource = await borrow();
  const scope = enter(resource);
  try {
    const result = work(resource);
    return isThenable(result) ? await result : result;
  } finally {
    scope.release();
  }
}
