import type { PoolClient } from "pg";
import { isThenable } from "../internal/attempt.js";
import { activeQuery, type Innards, lastQueued } from "./innards.js";
import { type Call, intercept } from "./intercept.js";

/** The first argument of `query`, when that is an object. */
interface Config {
  readonly text?: unknown;
  readonly submit?: unknown;
  readonly callback?: unknown;
  readonly query_timeout?: unknown;
  handleError?: unknown;
}

const NO_CONFIG: Config = {};

/** A statement that makes a transaction read-only. */
const ASKS_READ_ONLY = /^\s*(?:begin|start|set)\b.*\b(?:read\s+only|transaction_read_only)\b/is;

/** What each wrapper wraps, so that an object which is sent again is not wrapped twice. */
const wrapped = new WeakMap<object, unknown>();

/**
 * What the failed queries of one client say about it. pg has no event for a failed query, and its `query_timeout`
 * reaches nothing but the query's own callback, so that is wrapped where it must be.
 */
export class QueryErrors {
  /** From the `query_timeout` of a query that the server is running, until the server has ended that query. */
  runsPastTimeout = false;
  /** Whether the server has said that it is ending the session. pg notices only when the socket closes. */
  isFatal = false;
  /** Whether a query has found the server read-only, as a primary is once it has been demoted. */
  foundReadOnly = false;
  /** Whether this loan has itself asked for a read-only transaction, so that a refused write says nothing. */
  askedReadOnly = false;
  /** Once the loan is revoked, what every later query fails with. */
  revokedWith: { readonly reason: unknown } | undefined;
  readonly #client: Innards;
  readonly #onTimeout: () => void;

  constructor(client: PoolClient, onTimeout: () => void) {
    this.#client = client;
    this.#onTimeout = onTimeout;
    const { connection, connectionParameters } = this.#client;
    // Ahead of pg's own listeners, which run the query's callback, which may release the client.
    connection?.prependListener?.("errorMessage", (error) => {
      this.runsPastTimeout = false;
      this.#note(error, undefined);
    });
    connection?.prependListener?.("readyForQuery", () => (this.runsPastTimeout = false));
    const watchesAll = connection?.prependListener === undefined;
    intercept(client, "query", (query, args) => {
      const [first] = args;
      const config = (typeof first === "object" && first !== null ? first : NO_CONFIG) as Config;
      const text = config.text ?? first;
      if (typeof text === "string" && ASKS_READ_ONLY.test(text)) this.askedReadOnly = true;
      const isWatched =
        watchesAll ||
        Boolean(this.revokedWith ?? (config.query_timeout || connectionParameters?.query_timeout));
      return isWatched ? this.#sendWatched(query, args, config) : query(args);
    });
  }

  #sendWatched(query: (args: unknown[]) => unknown, args: unknown[], config: Config): unknown {
    const sent: { query?: object | null | undefined } = {};
    const failed = (error: unknown): unknown => {
      this.#note(error, sent.query);
      return this.revokedWith === undefined ? error : this.revokedWith.reason;
    };
    const isSubmittable = typeof config.submit === "function";
    const last = typeof args[2] === "function" ? 2 : typeof args[1] === "function" ? 1 : 0;
    if (last > 0) args[last] = passErrors(args[last], failed);
    else if (!isSubmittable && typeof config.callback === "function")
      args[2] = passErrors(config.callback, failed);
    if (isSubmittable && typeof config.handleError === "function")
      config.handleError = passErrors(config.handleError, failed);
    const result = query(args);
    sent.query = lastQueued(this.#client) ?? activeQuery(this.#client);
    if (isSubmittable || !isThenable(result)) return result;
    return result.then(undefined, (error: unknown) => {
      throw failed(error);
    });
  }

  #note(error: unknown, query: object | null | undefined): void {
    const { code, message, severity } = Object(error) as Record<string, unknown>;
    // A server may translate the severity. Every error of the class 57P ends its session.
    if (severity === "FATAL" || String(code).startsWith("57P")) this.isFatal = true;
    if (code === "25006" && !this.askedReadOnly) this.foundReadOnly = true;
    // pg also times out a query that it has never sent, and a cursor that has long been read to its end.
    if (message !== "Query read timeout" || query !== activeQuery(this.#client)) return;
    this.runsPastTimeout = true;
    this.#onTimeout();
  }
}

/** Wraps an error-first callback, so that its error goes through `failed` first. */
function passErrors(given: unknown, failed: (error: unknown) => unknown): Call {
  const call = (wrapped.get(given as object) ?? given) as Call;
  const wrapper: Call = function (...results) {
    if (results[0]) results[0] = failed(results[0]);
    return call.apply(this, results);
  };
  wrapped.set(wrapper, call);
  return wrapper;
}
