import { checkDuration, checkOptions, wrongType } from "./checks.js";

/**
 * How to give up a wait. Every call that can wait takes these.
 *
 * @group Shared types
 */
export interface WaitOptions {
  /** Aborting it rejects the call with `signal.reason`. Any number of calls may share one signal. */
  signal?: AbortSignal | undefined;
  /**
   * Milliseconds after which the call rejects with `POOL_TIMEOUT`; 0 means never.
   *
   * @defaultValue the pool's `getTimeout` where that applies, else 0
   */
  timeout?: number | undefined;
}

/** The checked terms of one wait. */
export interface Terms {
  /** 0 for none. */
  readonly timeout: number;
  readonly signal: AbortSignal | undefined;
  /** Ends the wait as `signal` does, and counts only beside that. */
  readonly secondSignal?: AbortSignal | undefined;
  readonly priority: number;
  /** When `timeout` began to run, if this wait carries on an earlier one. */
  readonly startedAt?: number;
}

export const NO_TERMS: Terms = { timeout: 0, signal: undefined, priority: 0 };

const WAIT_OPTIONS = ["timeout", "signal"];

/** Checks `options`. A caller that takes more than {@link WaitOptions} lists all its keys in `known`. */
export function readTerms(options: WaitOptions | undefined, defaultTimeout = 0, known = WAIT_OPTIONS): Terms {
  if (options === undefined) return { timeout: defaultTimeout, signal: undefined, priority: 0 };
  checkOptions("options", options, known);
  const { timeout = defaultTimeout, signal } = options;
  checkSignal("signal", signal);
  return { timeout: checkDuration("timeout", timeout), signal, priority: 0 };
}

/** For a call that does nothing once its signal has aborted, even if it would not have had to wait. */
export function unlessAborted<Checked extends Terms>(terms: Checked): Checked {
  const aborted = abortedSignal(terms);
  if (aborted !== undefined) throw aborted.reason;
  return terms;
}

export function abortedSignal({ signal, secondSignal }: Terms): AbortSignal | undefined {
  if (signal === undefined || signal.aborted) return signal;
  return secondSignal?.aborted === true ? secondSignal : undefined;
}

export function checkSignal(name: string, signal: AbortSignal | undefined): void {
  if (signal !== undefined && !isSignal(signal)) throw wrongType(name, "an AbortSignal", signal);
}

// By shape, so that a signal from another realm (jsdom, a vm context) is accepted.
export function isSignal(value: Partial<AbortSignal> | null | undefined): boolean {
  return (
    typeof value?.aborted === "boolean" &&
    typeof value.addEventListener === "function" &&
    typeof value.removeEventListener === "function"
  );
}
