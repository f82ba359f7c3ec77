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

function hasCode(error: unknown, code: PoolError["code"]): error is PoolError {
  return error instanceof PoolError && error.code === code;
}

/** For a failed connect. A client has a timer of its own, which may fire just ahead of the pool's. */
export function fromConnect(error: unknown): unknown {
  const isTimeout = error instanceof Error && error.message === "timeout expired";
  return isTimeout ? new PoolError("POOL_CREATE_TIMEOUT", CONNECT_TIMEOUT, { cause: error }) : error;
}

/** For a client that could not be made. Node's error for a bad URL carries the URL, password and all. */
export function withoutInput(error: unknown): unknown {
  const { code } = Object(error) as { code?: unknown };
  if (code !== "ERR_INVALID_URL") return error;
  return Object.assign(new TypeError("Invalid URL in connectionString"), { code });
}

/** For a failed `get`. `hadRoom` says that a `pg.Pool` would have been connecting for this caller. */
export function fromGet(error: unknown, hadRoom: boolean): unknown {
  if (hasCode(error, "POOL_CLOSED")) return endedError();
  if (hasCode(error, "POOL_CREATE_TIMEOUT"))
    return new PoolError(error.code, CONNECT_TIMEOUT, { cause: error });
  if (!hasCode(error, "POOL_TIMEOUT")) return error;
  const isHanging = hadRoom && (error.cause === undefined || hasCode(error.cause, "POOL_CREATE_TIMEOUT"));
  const message = isHanging ? CONNECT_TIMEOUT : "timeout exceeded when trying to connect";
  return new PoolError(error.code, message, { cause: error.cause ?? error });
}
