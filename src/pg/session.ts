import type { PoolClient } from "pg";
import type { Entry } from "../core/index.js";
import { attempt } from "../internal/attempt.js";
import { readClock } from "../internal/clock.js";
import type { Innards } from "./innards.js";
import { intercept } from "./intercept.js";
import { watchQueries } from "./query-errors.js";

/** One pg client, and what the pool must know of it: whether it is alive, busy or in a transaction. */
export class Session {
  readonly client: PoolClient;
  readonly openedAt = readClock();
  /** What the core keeps about it, once it is ready. */
  entry: Entry<PoolClient> | undefined;
  /** Whether the server has let it in. */
  hasConnected = false;
  /** Whether `connect` has been emitted for it, so that `remove` must be. */
  isAnnounced = false;
  /** The borrower for whom `acquire` has been emitted ahead of the loan, as it is before `verify`. */
  acquiredFor: object | undefined;
  /** When a failed connect first found it running a query, since then. */
  busySince = Infinity;
  /** From `connect` until `release`. */
  isLent = false;
  /** The first error of its connection. */
  failure: Error | undefined;
  /** Whether a query has found the server read-only, as a primary is once it has been demoted. */
  isReadOnly = false;
  /** Whether its pending queries are no longer waited for. */
  isGivenUp = false;
  /** Whether those are to be cancelled on the server too: one has met `query_timeout`, or its loan was revoked. */
  needsCancel = false;
  #hasEnded = false;
  /** The server's letter for the state of the transaction, after the latest query. */
  #status = "I";
  #onSettled: (() => void) | undefined;
  readonly #innards: Innards;

  /** `onLost` runs when the connection fails, with the error, and again when it ends. */
  constructor(client: PoolClient, onLost: (error?: Error) => void) {
    this.client = client;
    this.#innards = client;
    // Not listeners, which a borrower may remove.
    intercept(client, "emit", (emit, args) => {
      const [event, error] = args as [string, Error];
      if (event === "error" && this.failure === undefined) {
        onLost((this.failure = error));
      } else if (event === "end") {
        this.#hasEnded = true;
        onLost();
      }
      if (event === "error" || event === "end" || event === "drain") this.#settle();
      // Node would throw an error that nobody listens for.
      return event === "error" && client.listenerCount(event) === 0 ? false : emit(args);
    });
    const { connection, connectionParameters } = this.#innards;
    const onQueryError = (error: unknown): void => {
      const { code, message } = Object(error) as { code?: unknown; message?: unknown };
      if (code === "25006") this.isReadOnly = true;
      if (message === "Query read timeout") this.giveUp(true);
    };
    // Ahead of pg's own listeners, which run the query's callback, which may release the client.
    connection?.prependListener?.("readyForQuery", ({ status }) => (this.#status = status));
    connection?.prependListener?.("errorMessage", onQueryError);
    const watchesAll = connection?.prependListener === undefined;
    watchQueries(
      client,
      (config) => watchesAll || Boolean(config.query_timeout || connectionParameters?.query_timeout),
      onQueryError,
    );
  }

  get socket(): { readonly authorizationError?: unknown } | undefined {
    return this.#innards.connection?.stream;
  }

  get isAlive(): boolean {
    return this.failure === undefined && !this.#hasEnded && this.#innards._ending !== true;
  }

  /** A query that failed is pending until the server says that it is ready, which one that is ending never does. */
  get isBusy(): boolean {
    const innards = this.#innards;
    const queued = (innards._queryQueue ?? innards.queryQueue)?.length || innards._sentQueryQueue?.length;
    return (
      innards.readyForQuery === false ||
      Boolean(queued || innards._pipelineInFlight || innards._hasActiveQuery?.())
    );
  }

  /** Only true to the server once the session has settled. */
  get isInTransaction(): boolean {
    return (this.#innards.getTransactionStatus?.() ?? this.#status) !== "I";
  }

  /** Whether it has queries that are worth waiting for. */
  get isUnsettled(): boolean {
    return this.isBusy && this.isAlive && !this.isGivenUp;
  }

  connect(): Promise<void> {
    return new Promise((resolve, reject) => {
      this.client.connect((error: Error | null) => (error ? reject(error) : resolve()));
    });
  }

  /** Calls `then`, at once if it can, when no query is pending, one has timed out or the connection is lost. */
  whenSettled(then: () => void): void {
    this.#onSettled = then;
    this.#settle();
  }

  /** Stops counting on its pending queries to end. */
  giveUp(cancels: boolean): void {
    this.isGivenUp = true;
    this.needsCancel ||= cancels;
    this.#settle();
  }

  /** Fails its queries, present and future, and tells its borrower as a lost connection would. */
  revoke(reason: unknown): void {
    const { connection } = this.#innards;
    this.needsCancel ||= this.isBusy;
    if (connection?.emit === undefined) this.client.emit("error", reason);
    else connection.emit("error", reason);
  }

  /** Says whether the socket keeps the process alive. */
  holdProcess(keeps: boolean): void {
    this.#innards[keeps ? "ref" : "unref"]?.();
  }

  /** Says goodbye to the server, and calls `then` when that has answered. */
  end(then: () => void): void {
    if (this.#hasEnded) return then();
    this.holdProcess(true);
    this.client.end(then);
  }

  /** Drops the socket, for a server that may not be answering. pg-native has none, and closes without waiting. */
  dropSocket(): void {
    const { connection, _ending } = this.#innards;
    if (connection !== undefined) void attempt(() => connection.stream?.destroy?.());
    else if (_ending !== true) void attempt(() => this.client.end(() => undefined));
  }

  #settle(): void {
    const then = this.#onSettled;
    if (then === undefined || this.isUnsettled) return;
    this.#onSettled = undefined;
    then();
  }
}
