import { PoolError } from "../internal/errors.js";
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

/** `Get`, `TryGet` and `Put`, which are the same for both resource pools. */
export class Lending<T extends Resource> {
  readonly #pool: NativePool<T>;
  readonly #needsClose: boolean;
  readonly #fail: (error: unknown) => Result<never>;

  /** `isOwn` tells the pool's own `POOL_CLOSED` from one that its factory met in another pool. */
  constructor(pool: NativePool<T>, isOwn: (closed: PoolError) => boolean, needsClose = true) {
    this.#pool = pool;
    this.#needsClose = needsClose;
    this.#fail = (error) =>
      fail(error instanceof PoolError && error.code === "POOL_CLOSED" && isOwn(error) ? CLOSED_ERR : error);
  }

  get(signal: AbortSignal | undefined): Promise<Result<T>> {
    try {
      return this.#pool
        .get(signal === undefined ? undefined : toWaitOptions(signal))
        .then(succeed, this.#fail);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  tryGet(): Promise<Result<T | null>> {
    return this.#pool.tryGet().then(succeed, this.#fail);
  }

  put(resource: T | null): void {
    this.#pool.put(this.#needsClose ? checkHasClose("resource", resource) : resource);
  }
}
