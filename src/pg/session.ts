import type { PoolClient } from "pg";

/** What pg's client has beyond its declared type. Older releases, and stand-ins for it, lack some. */
interface Innards {
  readonly readyForQuery?: boolean;
  readonly _queryQueue?: readonly unknown[];
  readonly _sentQueryQueue?: readonly unknown[];
  /** The older name of `_queryQueue`. Newer releases warn when it is read. */
  readonly queryQueue?: readonly unknown[];
  readonly _ending?: boolean;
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
  /** From `connect` until `release`. */
  isLent = false;
  /** The first error of its connection. */
  failure: Error | undefined;
  #hasEnded = false;
  /** The server's letter for the state of the transaction, after the latest query. */
  #status = "I";
  #onSettled: (() => void) | undefined;
  readonly #innards: Innards;

  /** `onLost` runs when the connection fails, with the error, and again when it ends. */
  constructor(client: PoolClient, onLost: (error?: Error) => void) {
    this.client = client;
    this.#innards = client;
    // This listener stays for good: without one, an error would end the process.
    client.on("error", (error) => {
      if (this.failure !== undefined) return;
      onLost((this.failure = error));
      this.#settle();
    });
    client.on("end", () => {
      this.#hasEnded = true;
      onLost();
      this.#settle();
    });
    client.on("drain", () => this.#settle());
    // Ahead of pg's own listener, which runs the query's callback, which may release the client.
    this.#innards.connection?.prependListener?.("readyForQuery", ({ status }) => (this.#status = status));
  }

  get isAlive(): boolean {
    return this.failure === undefined && !this.#hasEnded && this.#innards._ending !== true;
  }

  /** Only true to the server once the session has settled. */
  get isInTransaction(): boolean {
    return (this.#innards.getTransactionStatus?.() ?? this.#status) !== "I";
  }

  connect(): Promise<void> {
    return new Promise((resolve, reject) => {
      this.client.connect((error: Error | null) => (error ? reject(error) : resolve()));
    });
  }

  /** Calls `then`, at once if it can, when no query is pending or the connection is lost. */
  whenSettled(then: () => void): void {
    this.#onSettled = then;
    this.#settle();
  }

  /** Says whether the socket keeps the process alive. */
  keepAlive(keeps: boolean): void {
    this.#innards[keeps ? "ref" : "unref"]?.();
  }

  /** Says goodbye to the server. */
  end(): Promise<void> {
    if (this.#hasEnded) return Promise.resolve();
    this.keepAlive(true);
    return new Promise((resolve) => this.client.end(() => resolve()));
  }

  /** Drops the socket, for a server that may not be answering. */
  sever(): void {
    this.#innards.connection?.stream?.destroy?.();
  }

  /** A query that failed is pending until the server says that it is ready, which one that is ending never does. */
  get #isBusy(): boolean {
    const innards = this.#innards;
    const queued = innards._queryQueue ?? innards.queryQueue;
    return innards.readyForQuery === false || Boolean(queued?.length || innards._sentQueryQueue?.length);
  }

  #settle(): void {
    const then = this.#onSettled;
    if (then === undefined || (this.isAlive && this.#isBusy)) return;
    this.#onSettled = undefined;
    then();
  }
}
