/** An event that only `pools-ts/otel` hears: a caller has been refused with a `PoolError`. Both builds share it. */
export const REFUSED = "pools-ts:refused";

/** The key of the options that only this package's own layers set. They are no part of the public API. */
export const EXTRAS: unique symbol = Symbol("extras");

export interface Extras<T> {
  /** With background creation: `retryCreate` is asked at every failure, and one that is not retried fails one caller. */
  readonly failsOneByOne?: boolean;
  /** With it: how many of the running creates are past the part that a caller's timeout covers. */
  readonly nearlyReady?: () => number;
  /** A caller's signal also aborts the factory that is running for that caller. */
  readonly abortsWithCaller?: boolean;
  /** What a caller gets, in place of its signal's reason, if that aborts in the queue. */
  readonly queueAbortError?: Error;
  /** A new resource is made at once after `put(null)`, an idle expiry or the end of a lifetime. */
  readonly replaces?: boolean;
  /** For a resource that judges its own age: how to ask it, when it is put back, if it has outlived `lifetime`. */
  readonly ownExpiry?: (resource: T) => ((lifetime: number) => unknown) | undefined;
  /** Hears of each wait that `waitCount` counts, a microtask later. */
  readonly onWait?: ((waited: number) => void) | undefined;
  /** `check` runs every `interval`, and true retires every resource. */
  readonly refresh?:
    { readonly check: (report: (error: unknown) => void) => unknown; readonly interval: number } | undefined;
}

export function extrasOf<T>(options: object): Extras<T> {
  return (options as { [EXTRAS]?: Extras<T> })[EXTRAS] ?? {};
}
