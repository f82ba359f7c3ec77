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

const CONNECT_TIMEOUT = "Connection terminated due to connection timeout";

export function hasCode(error: unknown, code: PoolError["code"]): error is PoolError {
  return error instanceof PoolError && error.code === code;
}

export function connectTimeoutError(cause?: unknown): PoolError {
  return new PoolError("POOL_CREATE_TIMEOUT", CONNECT_TIMEOUT, cause === undefined ? undefined : { cause });
}

/** Whether the server has refused the login (SQLSTATE class 28), or has no such database. */
export function isRefusal(error: unknown): boolean {
  const { code } = Object(error) as { code?: unknown };
  return typeof code === "string" && (code.startsWith("28") || code === "3D000");
}

/** Whether `error` is the verdict of TLS on the server's certificate. Node notes that on the socket. */
export function isUntrusted(error: unknown, socket: { authorizationError?: unknown } | undefined): boolean {
  const { code, message } = Object(error) as { code?: unknown; message?: unknown };
  return Boolean(socket?.authorizationError) && socket?.authorizationError === (code ?? message);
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
  const copy = Object.setPrototypeOf(new Error(message), Object.getPrototypeOf(error) as object) as Error;
  return Object.defineProperties(Object.assign(copy, error), {
    name: { value: name, configurable: true, writable: true },
    stack: { value: stack, configurable: true, writable: true },
  });
}
