import { after, attempt } from "../internal/attempt.js";
import { checkFunction, wrongType } from "../internal/checks.js";
import { PoolError } from "../internal/errors.js";
import type { Factory as NativeFactory } from "../internal/resource.js";
import { readTerms, type WaitOptions } from "../internal/wait-options.js";
import {
  checkHasClose,
  CLOSED_ERR,
  type Factory,
  fail,
  type Resource,
  type Result,
  succeed,
} from "./conventions.js";

interface NativePool<T> {
  get(options?: WaitOptions): Promise<T>;
  tryGet(): Promise<T | null>;
  put(resource: T | null): void;
}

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
  return (context) =>
    after(
      attempt(() => factory(context)),
      (made) => {
        if (made.ok && !Array.isArray(made.value))
          throw wrongType("the factory's result", "a [resource, error] pair", made.value);
        const [resource, error] = made.ok
          ? (made.value as [T, Error | null | undefined])
          : [null, made.error];
        if (made.ok && (error === null || error === undefined)) {
          return needsClose ? checkHasClose("the factory's resource", resource as T) : (resource as T);
        }
        // An aborted factory may throw the pool's own error back.
        if (isClosedError(error) && error !== context.signal.reason) fromFactories.add(error);
        throw error;
      },
    );
}

function failGet(error: unknown): Result<never> {
  return fail(isClosedError(error) && !fromFactories.has(error) ? CLOSED_ERR : error);
}

/** `Get`, `TryGet` and `Put`, which are the same for both resource pools. */
export class Lending<T extends Resource> {
  readonly #pool: NativePool<T>;
  readonly #needsClose: boolean;

  /** The factory of `pool` must have passed through {@link toNativeFactory}. */
  constructor(pool: NativePool<T>, needsClose = true) {
    this.#pool = pool;
    this.#needsClose = needsClose;
  }

  get(signal: AbortSignal | undefined): Promise<Result<T>> {
    if (signal === undefined) return this.#pool.get().then(succeed, failGet);
    try {
      // A bad signal is a bug, and must not pass for the call's `error`.
      readTerms({ signal });
      return this.#pool
        .get({ signal })
        .then(succeed, (error: unknown) => (error === signal.reason ? fail(error) : failGet(error)));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  tryGet(): Promise<Result<T | null>> {
    return this.#pool.tryGet().then(succeed, failGet);
  }

  put(resource: T | null): void {
    this.#pool.put(this.#needsClose ? checkHasClose("resource", resource) : resource);
  }
}
