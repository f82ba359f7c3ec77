// Translation between Go's results and TypeScript's promises and exceptions.
import { wrongType } from "../internal/checks.js";
import { closedError, PoolError, show } from "../internal/errors.js";
import type { FactoryContext } from "../internal/resource.js";

/**
 * The error that a closed pool returns; compare with `===`. Its code is `POOL_CLOSED`. Go: `CLOSED_ERR`.
 *
 * @group Conventions
 */
export const CLOSED_ERR: PoolError = /* @__PURE__ */ closedError("ResourcePool");

/**
 * The same object as {@link CLOSED_ERR}, under its name in later Vitess.
 *
 * @group Conventions
 */
export const ErrClosed: PoolError = CLOSED_ERR;

/**
 * Go's `(value, error)`. Testing the error against `null` narrows the value.
 *
 * @group Conventions
 */
export type Result<T> = [value: T, err: null] | [value: null, err: Error];

/**
 * What the resource pools hold. Go: `Resource`.
 *
 * @group Conventions
 */
export interface Resource {
  /** Closes the resource. The pool calls it once, and awaits it if it returns a promise. */
  Close(): unknown;
}

/**
 * Creates a resource, returning `[resource, null]` or `[null, error]`. A throw counts as its error.
 * Go: `Factory`.
 *
 * @group Conventions
 */
export type Factory<T extends Resource = Resource> = (
  context: FactoryContext,
) => Readonly<Result<T>> | PromiseLike<Readonly<Result<T>>>;

export function callClose(resource: Resource): unknown {
  return resource.Close();
}

/** Refuses an object without `Close()`, and leaves every other check to the pool. */
export function checkHasClose<T extends Resource | null>(name: string, resource: T): T {
  if (resource === null || typeof (resource as Partial<Resource> | undefined)?.Close === "function")
    return resource;
  throw wrongType(name, "an object with Close()", resource);
}

export function succeed<T>(value: T): Result<T> {
  return [value, null];
}

/** Wraps a thrown `null` or string, which would slip past `if (err)` or have no `message`. */
export function fail(error: unknown): Result<never> {
  return [null, Object(error) === error ? (error as Error) : new Error(show(error), { cause: error })];
}

/** For a `catch`: the pool's own failure becomes an `error` result, and a bad argument stays a panic. */
export function toError(error: unknown): PoolError {
  if (error instanceof PoolError) return error;
  throw error;
}
