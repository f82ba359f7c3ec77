// Running user code, which may return, throw, reject or hang. Synchronous code stays synchronous.
import { readClock } from "./clock.js";
import type { Deadlines } from "./deadlines.js";
import { throwLater } from "./errors.js";

export type Outcome<V> =
  { readonly ok: true; readonly value: V } | { readonly ok: false; readonly error: unknown };

/** A value now, or a native promise of it that never rejects. */
export type Soon<V> = V | Promise<V>;

export interface Bound<V> {
  readonly deadlines: Deadlines;
  /** 0 for none. */
  readonly timeout: number;
  /** Called at the timeout, for the error that the attempt fails with. */
  timedOut(): unknown;
  /** Takes a value that arrives after the timeout. */
  late?(value: V): void;
  /** While the attempt is pending, this has a function that fails it at once. */
  readonly pending?: Set<() => void>;
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as Partial<PromiseLike<unknown>> | null | undefined)?.then === "function";
}

export function attempt<V>(work: () => V | PromiseLike<V>, bound?: Bound<V>): Soon<Outcome<V>> {
  let pending: Promise<V>;
  try {
    const result = work();
    if (!isThenable(result)) return { ok: true, value: result };
    pending = Promise.resolve(result);
  } catch (error) {
    return { ok: false, error };
  }
  const outcome = pending.then<Outcome<V>, Outcome<V>>(
    (value) => ({ ok: true, value }),
    (error: unknown) => ({ ok: false, error }),
  );
  return bound === undefined || (bound.timeout === 0 && bound.pending === undefined)
    ? outcome
    : within(bound, outcome);
}

/** Timers are a millisecond or so late even on an idle event loop. */
const WELL_PAST_MS = 2;

function within<V>(bound: Bound<V>, pending: Promise<Outcome<V>>): Promise<Outcome<V>> {
  return new Promise((resolve) => {
    const { deadlines } = bound;
    const due = readClock() + (bound.timeout || Infinity);
    let isOver = false;
    const end = (outcome: Outcome<V>): void => {
      isOver = true;
      deadlines.cancel(deadline);
      bound.pending?.delete(cutOff);
      resolve(outcome);
    };
    const timeOut = (): void => end({ ok: false, error: bound.timedOut() });
    const cutOff = (): void => end({ ok: false, error: undefined });
    let deadline = deadlines.add(due, {
      expire() {
        // While the event loop was blocked the work could not go on, so it gets that time back, once. The cap is
        // for a long freeze, after which a connect is more likely lost than slow.
        const now = readClock();
        if (now - due < WELL_PAST_MS) timeOut();
        else deadline = deadlines.add(now + Math.min(now - due, bound.timeout), { expire: timeOut });
      },
    });
    bound.pending?.add(cutOff);
    void pending.then((outcome) => {
      if (!isOver) end(outcome);
      else if (outcome.ok) bound.late?.(outcome.value);
    });
  });
}

/** Passes `value` to `next` as soon as it is there. */
export function after<V, R>(value: Soon<V>, next: (value: V) => R): Soon<R> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** Runs a listener or a callback. What it throws is rethrown outside the pool's call, as an uncaught exception. */
export function isolate(listener: () => unknown): void {
  try {
    listener();
  } catch (error) {
    throwLater(error);
  }
}
