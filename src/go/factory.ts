// From a Go factory to a native one, and from what that throws to the error of `Get`.
import { after, attempt } from "../internal/attempt.js";
import { checkFunction, wrongType } from "../internal/checks.js";
import { PoolError } from "../internal/errors.js";
import type { Factory as NativeFactory } from "../internal/resource.js";
import { checkHasClose, CLOSED_ERR, type Factory, fail, type Resource, type Result } from "./conventions.js";

/** Each `POOL_CLOSED` that a factory has met in another pool, and that must reach its caller unchanged. */
const fromFactories = new WeakSet<PoolError>();

function isClosedError(error: unknown): error is PoolError {
  return error instanceof PoolError && error.code === "POOL_CLOSED";
}

/** With `needsClose` false, the pool has a `close` option and resources may do without `Close()`. */
export function toNativeFactory<T extends Resource>(
  factory: Factory<T>,
  needsClose = true,
): NativeFactory<T> {
  checkFunction("factory", factory);
  return (context) => {
    const failWith = (error: unknown): never => {
      // An aborted factory may throw the pool's own error back.
      if (isClosedError(error) && error !== context.signal.reason) fromFactories.add(error);
      throw error;
    };
    return after(
      attempt(() => factory(context)),
      (made) => {
        if (!made.ok) return failWith(made.error);
        if (!Array.isArray(made.value))
          throw wrongType("the factory's result", "a [resource, error] pair", made.value);
        const [resource, error] = made.value as [T, Error | null | undefined];
        if (error !== null && error !== undefined) return failWith(error);
        return needsClose ? checkHasClose("the factory's resource", resource) : resource;
      },
    );
  };
}

export function failGet(error: unknown): Result<never> {
  return fail(isClosedError(error) && !fromFactories.has(error) ? CLOSED_ERR : error);
}
