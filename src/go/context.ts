/**
 * Go's `context` package, as far as pools need it. A context is an `AbortSignal`, and durations are nanoseconds.
 *
 * @example
 * ```ts
 * import { context, Millisecond } from "pools-ts/go";
 *
 * const [ctx, cancel] = context.WithTimeout(context.TODO(), 500 * Millisecond);
 * console.log(ctx.aborted); // → false
 * cancel();
 * ```
 *
 * @group Conventions
 * @module
 */
import { type Abortable, unwatch, watch } from "../internal/abort.js";
import { wrongNumber, wrongType } from "../internal/checks.js";
import { readClock } from "../internal/clock.js";
import { Deadlines } from "../internal/deadlines.js";
import { isSignal } from "../internal/wait-options.js";
import { type Duration, toMilliseconds } from "./durations.js";

/** Ends a context, and frees its timer and its listener on the parent. Later calls do nothing. Go: `CancelFunc`. */
export type CancelFunc = () => void;

/** A signal that never aborts. Go: `context.Background`. */
export function Background(): AbortSignal {
  // Not shared, so that listeners which nobody removes are collected with it.
  return new AbortController().signal;
}

/** The same as {@link Background}. Go: `context.TODO`. */
export function TODO(): AbortSignal {
  return Background();
}

/**
 * A signal that aborts with the reason of `parent`, or with an `AbortError` at `cancel()`. Go: `context.WithCancel`.
 *
 * @param parent - Any `AbortSignal`, such as a request's.
 */
export function WithCancel(parent: AbortSignal): [signal: AbortSignal, cancel: CancelFunc] {
  return derive(checkParent(parent), Infinity);
}

/**
 * As {@link WithCancel}, and it also aborts with a `TimeoutError` after `duration`. Its timer keeps the process alive,
 * so call `cancel` where Go defers it. Go: `context.WithTimeout`.
 *
 * @param parent - Any `AbortSignal`, such as a request's.
 * @param duration - Nanoseconds. With 0 or less, the signal has already aborted.
 */
export function WithTimeout(
  parent: AbortSignal,
  duration: Duration,
): [signal: AbortSignal, cancel: CancelFunc] {
  checkParent(parent);
  if (typeof duration !== "number" || Number.isNaN(duration))
    throw wrongNumber("duration", "a number of nanoseconds", duration);
  return derive(parent, toMilliseconds("WithTimeout's duration", Math.max(duration, 0), WithTimeout));
}

function checkParent(parent: AbortSignal): AbortSignal {
  if (isSignal(parent)) return parent;
  throw wrongType("parent", "an AbortSignal, such as context.Background()", parent);
}

function derive(parent: AbortSignal, timeout: number): [AbortSignal, CancelFunc] {
  const controller = new AbortController();
  let stopListening: (() => void) | undefined;
  const child: Abortable = {
    abort(reason) {
      stopListening?.();
      stopListening = undefined;
      controller.abort(reason);
    },
  };
  const expire = (): void => child.abort(new DOMException("context deadline exceeded", "TimeoutError"));
  const cancel = (): void => child.abort(new DOMException("context canceled", "AbortError"));

  if (parent.aborted) child.abort(parent.reason);
  else if (timeout === 0) expire();
  else {
    const timer = new Deadlines();
    const deadline = timer.add(readClock() + timeout, { expire });
    timer.hold();
    watch(parent, child);
    stopListening = () => {
      timer.cancel(deadline);
      unwatch(parent, child);
    };
  }
  return [controller.signal, cancel];
}
