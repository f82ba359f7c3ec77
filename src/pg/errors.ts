// pg's texts, which programs match on, with the codes of this package.
import { PoolError } from "../index.js";

export function endedError(): PoolError {
  return new PoolError("POOL_CLOSED", "Cannot use a pool after calling end on the pool");
}

export function endedTwiceError(): PoolError {
  return new PoolError("POOL_CLOSED", "Called end on pool more than once");
}

export function releasedTwiceError(): PoolError {
  return new PoolError(
    "POOL_MISUSE",
    "Release called on client which has already been released to the pool.",
  );
}

export function mockedError(): TypeError {
  return new TypeError(
    'pools-ts/pg is built on the Pool of "pg", which has been replaced by a mock. Mock "pools-ts/pg" in place of "pg".',
  );
}

const CONNECT_TIMEOUT = "Connection terminated due to connection timeout";

export function hasCode(error: unknown, code: PoolError["code"]): error is PoolError {
  return error instanceof PoolError && error.code === code;
}

export function connectTimeoutError(cause?: unknown): PoolError {
  return new PoolError("POOL_CREATE_TIMEOUT", CONNECT_TIMEOUT, cause === undefined ? undefined : { cause });
}

/** Node's codes for a socket or a lookup that has failed. `EPROTO` is TLS's. */
const NETWORK_CODE = /^E(?!PROTO$)(?:AI_)?[A-Z]+$/;

/** PgBouncer gives 08P01 for a refused login too, so only its text says that it is full or cannot reach its server. */
const BOUNCER_TEXT =
  /no more connections allowed|connections exceeded|cannot connect to server|try again later|server down|connect (?:failed|timeout)|query_wait_timeout|conn crashed|starting up|shutting down/;

/** Whether a connect failed for the network, a lack of resources (class 53) or a restart (class 57), which may pass. */
export function isTransientFailure(error: unknown): boolean {
  const { code, message } = Object(error) as { code?: unknown; message?: unknown };
  const text = typeof message === "string" ? message : "";
  // pg's own texts, for a socket that has closed and for a connect that has timed out.
  if (text.startsWith("Connection terminated")) return true;
  if (code === "08P01") return BOUNCER_TEXT.test(text);
  return typeof code === "string" && (/^5[37]/.test(code) || NETWORK_CODE.test(code));
}

export function terminatedError(): Error {
  return new Error("Connection terminated");
}

/** For a failed connect. A client has a timer of its own, which may fire just ahead of the pool's. */
export function fromConnect(error: unknown): unknown {
  const isTimeout = error instanceof Error && error.message === "timeout expired";
  return isTimeout ? connectTimeoutError(error) : error;
}

/** For a client that could not be made. Node's error for a bad URL carries the URL, password and all. */
export function withoutInput(error: unknown): unknown {
  const { code } = Object(error) as { code?: unknown };
  if (code !== "ERR_INVALID_URL") return error;
  return Object.assign(new TypeError("Invalid URL in connectionString"), { code });
}

/** For a failed `get`. `hadRoom` says that a `pg.Pool` would have been connecting for this caller. */
export function fromGet(error: unknown, hadRoom: boolean, isTransient: (cause: unknown) => boolean): unknown {
  if (hasCode(error, "POOL_CLOSED")) return endedError();
  if (hasCode(error, "POOL_CREATE_TIMEOUT")) return connectTimeoutError(error);
  if (!hasCode(error, "POOL_TIMEOUT")) return error;
  // A refused login that other clients' work has hidden is still what pg would have given.
  if (hadRoom && error.cause instanceof Error && !isTransient(error.cause)) return copyOf(error.cause);
  const isHanging = hadRoom && (error.cause === undefined || hasCode(error.cause, "POOL_CREATE_TIMEOUT"));
  const message = isHanging ? CONNECT_TIMEOUT : "timeout exceeded when trying to connect";
  return new PoolError(error.code, message, { cause: error.cause ?? error });
}

/** pg writes each caller's stack into the error that it is given. */
function copyOf(error: Error): Error {
  const { message, stack, name } = error;
  const copy = Object.setPrototypeOf(new Error(), Object.getPrototypeOf(error) as object) as Error;
  return Object.defineProperties(Object.assign(copy, error), {
    message: { value: message, configurable: true, writable: true },
    name: { value: name, configurable: true, writable: true },
    stack: { value: stack, configurable: true, writable: true },
  });
}
