/**
 * Go's `context` package, as far as pools need it. A context is an `AbortSignal`, and durations are nanoseconds.
 *
 * @example
 * ```ts
 * import { context, Millisecond } from "pools-ts/go";
 *
 * const [ctx, cancel] = context.WithTimeout(context.TODO(), 500 * Millisecond);
 * console.log(context.Err(ctx)); // → null
 * cancel();
 * console.log(context.Err(ctx) === context.Canceled); // → true
 * ```
 *
 * @group Conventions
 * @module
 */
import { type Abortable, unwatch, watch } from "../internal/abort.js";
import { wrongNumber, wrongType } from "../internal/checks.js";
import { isTimeout } from "../internal/errors.js";
import { isSignal } from "../internal/wait-options.js";
import { canceled, deadlineExceeded, derive } from "./derived-context.js";
import { type Duration, toMilliseconds } from "./durations.js";

/** Ends a context, and frees its timer and its listener on the parent. Later calls do nothing. Go: `CancelFunc`. */
export type CancelFunc = () => void;

/** What {@link Err} gives for a context that was cancelled. Go: `context.Canceled`. */
export const Canceled: Error = /* @__PURE__ */ canceled();

/** What {@link Err} gives for a context whose time has run out. Go: `context.DeadlineExceeded`. */
export const DeadlineExceeded: Error = /* @__PURE__ */ deadlineExceeded();

const donePromises = new WeakMap<AbortSignal, Promise<void>>();

/**
 * A signal that never aborts. Go: `context.Background`.
 *
 * @example
 * ```ts
 * import { context } from "pools-ts/go";
 *
 * console.log(context.Background().aborted); // → false
 * ```
 */
export function Background(): AbortSignal {
  // Not shared, so that listeners which nobody removes are collected with it.
  return new AbortController().signal;
}

/**
 * The same as {@link Background}. Go: `context.TODO`.
 *
 * @example
 * ```ts
 * import { context } from "pools-ts/go";
 *
 * console.log(context.TODO().aborted); // → false
 * ```
 */
export function TODO(): AbortSignal {
  return Background();
}

/**
 * A signal that aborts with the reason of `parent`, or with an `AbortError` at `cancel()`. Go: `context.WithCancel`.
 *
 * @example
 * ```ts
 * import { context } from "pools-ts/go";
 *
 * const [ctx, cancel] = context.WithCancel(context.Background());
 * cancel();
 * console.log(ctx.aborted); // → true
 * ```
 *
 * @param parent - Any `AbortSignal`, such as a request's.
 */
export function WithCancel(parent: AbortSignal): [signal: AbortSignal, cancel: CancelFunc] {
  return derive(checkContext("parent", parent), Infinity);
}

/**
 * As {@link WithCancel}, and it also aborts with a `TimeoutError` after `duration`. Its timer keeps the process alive,
 * so call `cancel` where Go defers it. Go: `context.WithTimeout`.
 *
 * @example
 * ```ts
 * import { context, NewRPCPool, Second } from "pools-ts/go";
 *
 * const pool = NewRPCPool(1, 0, null);
 * const [ctx, cancel] = context.WithTimeout(context.TODO(), 5 * Second);
 * console.log(await pool.Acquire(ctx).finally(cancel)); // → null
 * ```
 *
 * @param parent - Any `AbortSignal`, such as a request's.
 * @param duration - Nanoseconds. With 0 or less, the signal has already aborted.
 */
export function WithTimeout(
  parent: AbortSignal,
  duration: Duration,
): [signal: AbortSignal, cancel: CancelFunc] {
  checkContext("parent", parent);
  if (typeof duration !== "number" || Number.isNaN(duration))
    throw wrongNumber("duration", "a number of nanoseconds", duration);
  return derive(parent, toMilliseconds("WithTimeout's duration", Math.max(duration, 0), WithTimeout));
}

/**
 * `null` until `ctx` has aborted. Then it gives {@link DeadlineExceeded} if the signal's reason is a `TimeoutError`, and
 * {@link Canceled} for any other reason. Go: `ctx.Err()`.
 *
 * @example
 * ```ts
 * import { context } from "pools-ts/go";
 *
 * const [ctx] = context.WithTimeout(context.TODO(), 0);
 * console.log(context.Err(ctx) === context.DeadlineExceeded); // → true
 * ```
 *
 * @param ctx - Any `AbortSignal`.
 */
export function Err(ctx: AbortSignal): Error | null {
  if (!checkContext("ctx", ctx).aborted) return null;
  return isTimeout(ctx.reason) ? DeadlineExceeded : Canceled;
}

/**
 * Resolves once `ctx` has aborted. Every call for one signal gives the same promise. Go: `<-ctx.Done()`.
 *
 * @example
 * ```ts
 * import { context, Millisecond } from "pools-ts/go";
 *
 * const [ctx] = context.WithTimeout(context.TODO(), 10 * Millisecond);
 * await context.Done(ctx);
 * console.log(context.Err(ctx)?.message); // → context deadline exceeded
 * ```
 *
 * @param ctx - Any `AbortSignal`.
 */
export function Done(ctx: AbortSignal): Promise<void> {
  const known = donePromises.get(ctx);
  if (known !== undefined) return known;
  const done = new Promise<void>((resolve) => {
    if (checkContext("ctx", ctx).aborted) return resolve();
    const waiter: Abortable = { abort: () => resolve(unwatch(ctx, waiter)) };
    watch(ctx, waiter);
  });
  if (isSignal(ctx)) donePromises.set(ctx, done);
  return done;
}

function checkContext(name: string, ctx: AbortSignal): AbortSignal {
  if (isSignal(ctx)) return ctx;
  throw wrongType(name, "an AbortSignal, such as context.Background()", ctx);
}
