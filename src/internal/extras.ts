import type { EntryPoint } from "./trace.js";

/** An event that only `pools-ts/otel` hears: a caller has been refused with a `PoolError`. Both builds share it. */
export const REFUSED = "pools-ts:refused";

/**
 * An event that only `pools-ts/otel` hears: the pool has counted a `"timeout"` or a `"createError"`. The public events
 * of those names do not match the counters: a signal's timeout emits none, and a `retryCreate` that throws emits one.
 */
export const COUNTED = "pools-ts:counted";

/** The key of the options that only this package's own layers set. They are no part of the public API. */
export const EXTRAS: unique symbol = Symbol("extras");

/** What a layer may change about how resources are made and closed. The core takes more: see its `Layer`. */
export interface Extras<T> {
  /** A caller's signal also aborts the factory that is running for that caller. */
  readonly abortsWithCaller?: boolean;
  /** Runs after a resource's `close`. Its slot is freed, synchronously, when this calls `done`. */
  readonly afterClose?: (resource: T, done: () => void) => void;
  /** The methods of a wrapper that borrow, so that the stack of a loan starts outside it. */
  readonly entryPoints?: readonly EntryPoint[];
  /** Takes the place of a missing `validate` in a probe or a keep-alive, and costs a loan nothing. */
  readonly ping?: (resource: T) => unknown;
}

export function extrasOf<T>(options: object): Extras<T> {
  return (options as { [EXTRAS]?: Extras<T> })[EXTRAS] ?? {};
}
