import type { PoolClient } from "pg";
import { isThenable } from "../internal/attempt.js";
import { type Call, intercept } from "./intercept.js";

/** The first argument of `query`, when that is an object. */
interface Config {
  readonly submit?: unknown;
  readonly callback?: unknown;
  readonly query_timeout?: unknown;
  handleError?: unknown;
}

const NO_CONFIG: Config = {};

/** What each wrapper wraps, so that an object which is sent again is not wrapped twice. */
const wrapped = new WeakMap<object, unknown>();

/**
 * Tells `onError` of each query of `client` that fails, before its caller hears of it, if `needsWatching` says so.
 * pg has no event for that, and its `query_timeout` reaches nothing but the query's own callback.
 */
export function watchQueries(
  client: PoolClient,
  needsWatching: (config: { query_timeout?: unknown }) => boolean,
  onError: (error: unknown) => void,
): void {
  const noting = (given: unknown): Call => {
    const call = (wrapped.get(given as object) ?? given) as Call;
    const wrapper: Call = function (...results) {
      if (results[0]) onError(results[0]);
      return call.apply(this, results);
    };
    wrapped.set(wrapper, call);
    return wrapper;
  };
  const rethrow = (error: unknown): never => {
    onError(error);
    throw error;
  };
  intercept(client, "query", (query, args) => {
    const config = (typeof args[0] === "object" && args[0] !== null ? args[0] : NO_CONFIG) as Config;
    if (!needsWatching(config)) return query(args);
    const last = typeof args[2] === "function" ? 2 : typeof args[1] === "function" ? 1 : 0;
    if (last > 0) args[last] = noting(args[last]);
    if (typeof config.submit === "function") {
      if (typeof config.handleError === "function") config.handleError = noting(config.handleError);
      return query(args);
    }
    if (last === 0 && typeof config.callback === "function") args[2] = noting(config.callback);
    const result = query(args);
    return isThenable(result) ? result.then(undefined, rethrow) : result;
  });
}
