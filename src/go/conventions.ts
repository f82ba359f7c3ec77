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
 * The error of a `Get` whose signal aborts in the queue, in a pool made with five arguments or more or with
 * `vitess`, and of an `Acquire` that times out. Compare with `===`. Its code is `POOL_TIMEOUT`. Go: `ErrTimeout`.
 *
 * @group Conventions
 */
export const ErrTimeout: PoolError = /* @__PURE__ */ new PoolError("POOL_TIMEOUT", "resource pool timed out");

/**
 * The same for a signal that had aborted before the call. Go: `ErrCtxTimeout`.
 *
 * @group Conventions
 */
export const ErrCtxTimeout: PoolError = /* @__PURE__ */ new PoolError(
  "POOL_TIMEOUT",
  "resource pool context already expired",
);

/**
 * Go's `(value, error)`. Testing the error against `null` narrows the value.
 *
 * @group Conventions
 */
export type Result<T> = [value: T, err: null] | [value: null, err: Error];

/**
 * What the resource pools hold. Go: `Resource`. In a pool made with five arguments or more, one that also has
 * `Expired(lifetime: Duration): boolean` is asked each time that it is put back.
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
) => readonly [T | null, Error | null] | PromiseLike<readonly [T | null, Error | null]>;

export function callClose(resource: Resource): unknown {
  return resource.Close();
}

/** Refuses an object without `Close()`, and leaves every other check to the pool. */
export function checkHasClose<T extends Resource | null>(name: string, resource: T): T {
  if (resource === null || typeof (resource as Partial<Resource> | undefined)?.Close === "function")
    return resource;
  if (typeof (resource as { close?: unknown } | undefined)?.close !== "function")
    throw wrongType(name, "an object with Close()", resource);
  throw new TypeError(
    `${name} must be an object with Close(), but it has close(): add Close(), with a capital, or set the close option`,
  );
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
