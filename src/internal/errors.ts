/**
 * What went wrong, as a string that never changes between releases.
 *
 * | Code | Meaning |
 * | --- | --- |
 * | `POOL_CLOSED` | The pool is closed or closing. |
 * | `POOL_TIMEOUT` | A wait reached its `timeout`. |
 * | `POOL_CREATE_TIMEOUT` | The factory outlived `createTimeout`. |
 * | `POOL_QUEUE_FULL` | `maxWaiters` callers are already waiting. |
 * | `POOL_OVERLOADED` | The `shed` option turned the caller away. |
 * | `POOL_LOAN_TIMEOUT` | A loan lasted its `loanTimeout`, and was revoked. |
 * | `POOL_LOAN_EVICTED` | A loan was revoked by `evict` with `force`. |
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
  | "POOL_OVERLOADED"
  | "POOL_LOAN_TIMEOUT"
  | "POOL_LOAN_EVICTED"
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
 *   if (error instanceof PoolError && error.code === "NOT_FOUND")
 *     console.log("no such id");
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

/** How errors refer to a pool. */
export interface Label {
  /** Its class. */
  readonly kind: string;
  /** Its `name` option as a clause to append, or nothing. */
  readonly tag: string;
}

export function labelOf(kind: string, name?: string): Label {
  return { kind, tag: name === undefined ? "" : ` (pool ${show(name)})` };
}

/** What a factory failed with, shaped to be passed to `new Error`. */
export interface Failure {
  readonly cause: unknown;
}

export function closedError(pool: string | Label): PoolError {
  const { kind, tag } = typeof pool === "string" ? labelOf(pool) : pool;
  return new PoolError("POOL_CLOSED", `${kind} is closed${tag}`);
}

export function misuseError(message: string): PoolError {
  return new PoolError("POOL_MISUSE", message);
}

/** What may lie behind a timeout. */
interface Clues {
  /** It goes in the message too, as logs often drop `cause`. */
  readonly failure?: Failure | undefined;
  /** Every slot is lent, and no loan ended during the wait. */
  readonly stuck?: boolean;
  /** With `stuck`, in a pool that knows its loans. */
  readonly oldest?: { readonly age: number; readonly label: string | undefined } | undefined;
}

export function timeoutError(call: string, waited: number, state: string, clues: Clues = {}): PoolError {
  const { failure, stuck = false, oldest } = clues;
  let message = `${call} timed out after ${Math.round(waited)} ms (${state})`;
  if (stuck) message += "; no loan ended meanwhile: look for a leak, or for nested loans";
  if (oldest !== undefined) {
    const label = oldest.label === undefined ? "" : `, ${show(oldest.label)},`;
    message += `; the oldest loan${label} has lasted ${Math.round(oldest.age)} ms`;
  }
  if (failure !== undefined) message += `; the factory is failing: ${show(failure.cause)}`;
  return stacklessError("POOL_TIMEOUT", message, failure);
}

/** For an error that a timer raises. Its waiter gives it the caller's stack instead. */
export function stacklessError(code: PoolErrorCode, message: string, failure?: Failure): PoolError {
  // `Reflect.set` does not throw where the intrinsics are frozen.
  const { stackTraceLimit } = Error;
  Reflect.set(Error, "stackTraceLimit", 0);
  const error = new PoolError(code, message, failure);
  Reflect.set(Error, "stackTraceLimit", stackTraceLimit);
  return error;
}

/** Also true of one from another realm, as Node's own errors are under Jest. */
function isError(value: object): value is Error {
  return value instanceof Error || /Error|DOMException/.test(Object.prototype.toString.call(value));
}

/** Renders any value for an error message. It never throws, whatever getters or traps the value has. */
export function show(value: unknown): string {
  switch (typeof value) {
    case "string":
      return JSON.stringify(value);
    case "bigint":
      return `${value}n`;
    case "function":
      return "a function";
    case "object":
      try {
        return value === null ? "null" : showObject(value);
      } catch {
        return "an object";
      }
    default:
      return String(value);
  }
}

function showObject(value: object): string {
  if (value instanceof Promise) return "a promise";
  if (!isError(value)) return Array.isArray(value) ? "an array" : "an object";
  // Node's error for a refused dual-stack connection has a code and no message.
  const text: unknown = value.message || ("code" in value ? show(value.code) : value.name);
  return String(text);
}

/** Makes `error` an uncaught exception, outside the call that is in progress. */
export function throwLater(error: unknown): void {
  queueMicrotask(() => {
    throw error;
  });
}

/** Whether a signal's reason says that its time ran out, as that of `AbortSignal.timeout` does. */
export function isTimeout(reason: unknown): boolean {
  return (Object(reason) as Partial<Error>).name === "TimeoutError";
}
