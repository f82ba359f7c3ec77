/// <reference lib="esnext.disposable" preserve="true" />
import { readTerms, type WaitOptions } from "../internal/wait-options.js";
import { checkHasClose, fail, type Resource, type Result, succeed } from "./conventions.js";
import { type Duration, toMilliseconds } from "./durations.js";
import { failGet } from "./factory.js";

export interface NativePool<T> {
  readonly isClosed: boolean;
  get(options?: WaitOptions): Promise<T>;
  tryGet(): Promise<T | null>;
  put(resource: T | null): void;
  setIdleTimeout(idleTimeout: number): void;
  close(): Promise<void>;
  statsJSON(): string;
}

/** `native.get` with Go's result. `alreadyAborted` takes the place of the reason of a signal that has. */
export async function get<T>(
  native: NativePool<T>,
  options: WaitOptions,
  alreadyAborted: Error | undefined,
): Promise<Result<T>> {
  // A bad signal is a bug, and must not pass for the call's `error`.
  const { signal } = readTerms(options);
  if (signal?.aborted === true) return fail(alreadyAborted ?? signal.reason);
  try {
    return succeed(await native.get(options));
  } catch (error) {
    return error === signal?.reason ? fail(error) : failGet(error);
  }
}

/** What `ResourcePool` and `RoundRobin` have in common. */
export abstract class LendingPool<
  T extends Resource,
  Native extends NativePool<T>,
> implements AsyncDisposable {
  /** The pool underneath, for its events. Its durations are milliseconds. */
  readonly native: Native;
  readonly #needsClose: boolean;
  readonly #alreadyAborted: Error | undefined;

  protected constructor(native: Native, needsClose = true, alreadyAborted?: Error) {
    this.native = native;
    this.#needsClose = needsClose;
    this.#alreadyAborted = alreadyAborted;
  }

  /**
   * Borrows a resource, waiting for a free slot. The error is {@link CLOSED_ERR}, the factory's, the
   * signal's reason, or a `PoolError` from one of the {@link Options}. A pool made with five arguments or more, or
   * with `vitess`, gives {@link ErrTimeout} if the signal aborts in the queue, and {@link ErrCtxTimeout} if it had
   * already (with five or `vitess`, `ErrTimeout` too).
   *
   * @param signal - As a context does, it gives up the wait, and aborts a factory that is running for
   * this caller. With five arguments or `vitess` it covers only the queue.
   */
  Get(signal?: AbortSignal): Promise<Result<T>> {
    if (signal === undefined) return this.native.get().then(succeed, failGet);
    return get(this.native, { signal }, this.#alreadyAborted);
  }

  /** Like {@link Get}, but gives `[null, null]` where that would queue. */
  TryGet(): Promise<Result<T | null>> {
    return this.native.tryGet().then(succeed, failGet);
  }

  /**
   * Ends a loan with the resource, a replacement for it, or `null` if you closed it.
   *
   * @throws `POOL_MISUSE` if nothing is lent, or the resource is idle or was closed by the pool.
   */
  Put(resource: T | null): void {
    this.native.put(this.#needsClose ? checkHasClose("resource", resource) : resource);
  }

  /** Changes how long a resource may sit idle, in nanoseconds; 0 for no limit. */
  SetIdleTimeout(idleTimeout: Duration): void {
    this.native.setIdleTimeout(toMilliseconds("idleTimeout", idleTimeout, this));
  }

  /** Refuses new callers, and waits until every resource has come back and been closed. */
  Close(): Promise<void> {
    return this.native.close();
  }

  /** Calls {@link Close}, for `await using`, which stands in for `defer p.Close()`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.Close();
  }

  /**
   * Whether {@link Close} has been called. A `RoundRobin` is closed before `Open`, and from when a `Close` has
   * got every resource back.
   */
  IsClosed(): boolean {
    return this.native.isClosed;
  }

  /** The results of `Stats`, in the original's exact format, with durations in nanoseconds. */
  StatsJSON(): string {
    return this.native.statsJSON();
  }
}
