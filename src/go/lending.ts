import { isThenable } from "../internal/attempt.js";
import { PoolError } from "../internal/errors.js";
import type { Factory as NativeFactory } from "../internal/resource.js";
import type { WaitOptions } from "../internal/wait-options.js";
import {
  checkHasClose,
  CLOSED_ERR,
  fail,
  type Resource,
  type Result,
  succeed,
  toWaitOptions,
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

export function noteFailures<T>(factory: NativeFactory<T>): NativeFactory<T> {
  return (context) => {
    const noteAndRethrow = (error: unknown): never => {
      // An aborted factory may throw the pool's own error back.
      if (isClosedError(error) && error !== context.signal.reason) fromFactories.add(error);
      throw error;
    };
    try {
      const result = factory(context);
      return isThenable(result) ? Promise.resolve(result).catch(noteAndRethrow) : result;
    } catch (error) {
      return noteAndRethrow(error);
    }
  };
}

function failGet(error: unknown): Result<never> {
  return fail(isClosedError(error) && !fromFactories.has(error) ? CLOSED_ERR : error);
}

/** `Get`, `TryGet` and `Put`, which are the same for both resource pools. */
export class Lending<T extends Resource> {
  readonly #pool: NativePool<T>;
  readonly #needsClose: boolean;

  /** The factory of `pool` must have passed through {@link noteFailures}. */
  constructor(pool: NativePool<T>, needsClose = true) {
    this.#pool = pool;
    this.#needsClose = needsClose;
  }

  get(signal: AbortSignal | undefined): Promise<Result<T>> {
    if (signal === undefined) return this.#pool.get().then(succeed, failGet);
    try {
      return this.#pool
        .get(toWaitOptions(signal))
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
