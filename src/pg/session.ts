import type { PoolClient } from "pg";
import { attempt } from "../internal/attempt.js";
import type { Deadline } from "../internal/deadlines.js";
import { intercept, watchQueries } from "./query-errors.js";

/** What pg's client has beyond its declared type. Older releases, pg-native and stand-ins each lack some. */
interface Innards {
  readonly readyForQuery?: boolean;
  readonly _queryQueue?: readonly unknown[];
  readonly _sentQueryQueue?: readonly unknown[];
  /** The older name of `_queryQueue`. Newer releases warn when it is read. */
  readonly queryQueue?: readonly unknown[];
  readonly _ending?: boolean;
  readonly _pipelineInFlight?: boolean;
  _hasActiveQuery?(): unknown;
  readonly connection?: {
    readonly stream?: { destroy?(): unknown };
    prependListener?(event: "readyForQuery", listener: (message: { status: string }) => void): unknown;
  };
  getTransactionStatus?(): string | null;
  ref?(): void;
  unref?(): void;
}

/** One pg client, and what the pool must know of it: whether it is alive, busy or in a transaction. */
export class Session {
  readonly client: PoolClient;
  /** When it was ready for its first loan; `Infinity` until then. */
  readyAt = Infinity;
  /** When it last went back to the pool. */
  returnedAt = -Infinity;
  /** When a failed connect first found it running a query, since then. */
  busySince = Infinity;
  /** From `connect` until `release`. */
  isLent = false;
  /** The first error of its connection. */
  failure: Error | undefined;
  /** Whether a query has found the server read-only, as a primary is once it has been demoted. */
  isReadOnly = false;
  /** Whether pg has given up on a query, which may never end. */
  hasTimedOut = false;
  /** The end of the wait for its queries, once the pool has been ended. */
  lastCall: Deadline | null = null;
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
    watchQueries(client, (error) => {
      const { code, message } = Object(error) as { code?: unknown; message?: unknown };
      if (code === "25006") this.isReadOnly = true;
      if (message === "Query read timeout") this.giveUp();
    });
    // Ahead of pg's own listener, which runs the query's callback, which may release the client.
    this.#innards.connection?.prependListener?.("readyForQuery", ({ status }) => (this.#status = status));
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

  /** Whether it has been released, and waits for its queries. */
  get isSettling(): boolean {
    return this.#onSettled !== undefined;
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
  giveUp(): void {
    this.hasTimedOut = true;
    this.#settle();
  }

  /** Says whether the socket keeps the process alive. */
  keepAlive(keeps: boolean): void {
    this.#innards[keeps ? "ref" : "unref"]?.();
  }

  /** Says goodbye to the server. */
  end(): Promise<void> | undefined {
    if (this.#hasEnded) return undefined;
    this.keepAlive(true);
    return new Promise((resolve) => this.client.end(() => resolve()));
  }

  /** Drops the socket, for a server that may not be answering. pg-native has none, and closes without waiting. */
  sever(): void {
    const { connection, _ending } = this.#innards;
    if (connection !== undefined) connection.stream?.destroy?.();
    else if (_ending !== true) void attempt(() => this.client.end(() => undefined));
  }

  #settle(): void {
    const then = this.#onSettled;
    if (then === undefined || (this.isAlive && this.isBusy && !this.hasTimedOut)) return;
    this.#onSettled = undefined;
    then();
  }
}
