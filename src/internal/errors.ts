/**
 * What went wrong, as a string that never changes between releases.
 *
 * | Code | Meaning |
 * | --- | --- |
 * | `POOL_CLOSED` | The pool is closed or closing. |
 * | `POOL_TIMEOUT` | A wait reached its `timeout`. |
 * | `POOL_CREATE_TIMEOUT` | The factory outlived `createTimeout`. |
 * | `POOL_QUEUE_FULL` | `maxWaiters` callers are already waiting. |
 * | `POOL_MISUSE` | The call is a bug, such as returning something that is not lent. |
 * | `ALREADY_PRESENT`, `NOT_FOUND`, `IN_USE` | A `Numbered` id is taken, unknown or locked. |
 * | `RUNNER_TIMEOUT`, `RUNNER_INTERRUPT` | A `Runner` met its deadline or a process signal. |
 *
 * @group Errors
 */
export type PoolErrorCode =
  | "POOL_CLOSED"
  | "POOL_TIMEOUT"
  | "POOL_CREATE_TIMEOUT"
  | "POOL_QUEUE_FULL"
  | "POOL_MISUSE"
  | "ALREADY_PRESENT"
  | "NOT_FOUND"
  | "IN_USE"
  | "RUNNER_TIMEOUT"
  | "RUNNER_INTERRUPT";

/**
 * A failure of a pool itself. Factory errors and abort reasons are never wrapped in one, and a bad
 * argument gets a `TypeError` or `RangeError` instead.
 *
 * @example
 * ```ts
 * import { Numbered, PoolError } from "pools-ts";
 *
 * try {
 *   new Numbered().get(7, "query");
 * } catch (error) {
 *   if (error instanceof PoolError && error.code === "NOT_FOUND") console.log("no such id");
 *   else throw error;
 * }
 * ```
 *
 * @group Errors
 */
export class PoolError extends Error {
  /** Always `"PoolError"`. */
  override readonly name = "PoolError";
  /** The kind of failure. Match on this, not on the message. */
  readonly code: PoolErrorCode;

  /** Makes an error with the given code, for a mock of a pool or a wrapper around one. */
  constructor(code: PoolErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}

export function closedError(pool: string): PoolError {
  return new PoolError("POOL_CLOSED", `${pool} is closed`);
}

export function misuseError(message: string): PoolError {
  return new PoolError("POOL_MISUSE", message);
}

/** `failure` is the factory's, if it is failing. It goes in the message too, as logs often drop `cause`. */
export function timeoutError(call: string, waited: number, state: string, failure?: ErrorOptions): PoolError {
  const hint = failure === undefined ? "" : `; the factory is failing: ${show(failure.cause)}`;
  const message = `${call} timed out after ${Math.round(waited)} ms (${state})${hint}`;
  // Made in a timer, its stack would show only the pool's insides, and cost more than all else in a
  // timeout. `Reflect.set` does not throw where the intrinsics are frozen.
  const { stackTraceLimit } = Error;
  Reflect.set(Error, "stackTraceLimit", 0);
  const error = new PoolError("POOL_TIMEOUT", message, failure);
  Reflect.set(Error, "stackTraceLimit", stackTraceLimit);
  return error;
}

/** Renders any value for an error message, without running a `toString` that might throw. */
export function show(value: unknown): string {
  switch (typeof value) {
    case "string":
      return JSON.stringify(value);
    case "bigint":
      return `${value}n`;
    case "function":
      return "a function";
    case "object":
      if (value === null) return "null";
      // Node's error for a refused dual-stack connection has a code and no message.
      if (value instanceof Error) return value.message || ("code" in value ? show(value.code) : value.name);
      if (value instanceof Promise) return "a promise";
      return Array.isArray(value) ? "an array" : "an object";
    default:
      return String(value);
  }
}
