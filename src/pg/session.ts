import type { PoolClient } from "pg";
import type { Entry } from "../core/index.js";
import { attempt } from "../internal/attempt.js";
import { readClock } from "../internal/clock.js";
import { activeQuery, countQueued, type Innards, isAnswering, isPausedCursor } from "./innards.js";
import { intercept } from "./intercept.js";
import { QueryErrors } from "./query-errors.js";
import { Transaction } from "./transaction.js";

/** One pg client, and what the pool must know of it: whether it is alive, busy or in a transaction. */
export class Session {
  readonly client: PoolClient;
  readonly openedAt = readClock();
  /** What the core keeps about it, once it is ready. */
  entry: Entry<PoolClient> | undefined;
  /** Whether the server has let it in. */
  hasConnected = false;
  /** When `connect` was emitted for it, if it was, so that `remove` must be. As in pg, its lifetime counts from then. */
  announcedAt: number | undefined;
  /** The borrower for whom `acquire` has been emitted ahead of the loan, as it is before `verify`. */
  acquiredFor: object | undefined;
  /** When a failed connect first found it running a query, since then. */
  busySince = Infinity;
  /** From `connect` until `release`. */
  isLent = false;
  /** Whether it was released with a cursor that may still be read to its end. */
  closesAfterCursor = false;
  /** When a cursor last gave rows. */
  lastReadAt = -Infinity;
  /** The address that its host's name led to, of the several that the name may have. */
  peer: { readonly address: string | undefined; readonly port: number | undefined } | undefined;
  /** The first error of its connection. */
  failure: Error | undefined;
  readonly errors: QueryErrors;
  readonly transaction: Transaction;
  /** Whether the pool has stopped waiting for its pending queries. */
  #isGivenUp = false;
  #wasBusyWhenRevoked = false;
  #hasEnded = false;
  readonly #onSettled: (() => void)[] = [];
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
      try {
        // Node would throw an error that nobody listens for.
        return event === "error" && client.listenerCount(event) === 0 ? false : emit(args);
      } finally {
        // After the listeners, which may send another query.
        if (event === "error" || event === "end" || event === "drain") this.#settle();
      }
    });
    this.#innards.connection?.prependListener?.("portalSuspended", () => (this.lastReadAt = readClock()));
    this.errors = new QueryErrors(client, () => this.#settle());
    this.transaction = new Transaction(client);
  }

  get isAlive(): boolean {
    const isEnding = this.#hasEnded || this.errors.isFatal || this.#innards._ending === true;
    return this.failure === undefined && !isEnding;
  }

  /** The queries that await their answer. */
  get pending(): number {
    return countQueued(this.#innards) + Number(isAnswering(this.#innards));
  }

  /** The same, and a query that has failed, until the server has said that it is ready for the next. */
  get unfinished(): number {
    const innards = this.#innards;
    return countQueued(innards) + Number(innards.readyForQuery === false || isAnswering(innards));
  }

  get isBusy(): boolean {
    return this.unfinished > 0;
  }

  /** As of the server's latest answer. A query that is pending may yet begin or end one. */
  get isInTransaction(): boolean {
    return this.transaction.isOpen;
  }

  /** Whether all that it has pending is a cursor that is paused between reads. */
  get holdsPausedCursor(): boolean {
    return this.pending === 1 && isPausedCursor(activeQuery(this.#innards) ?? {});
  }

  /** In pipeline mode, pg's `end` lets the queries that have been sent finish. */
  get finishesBeforeEnd(): boolean {
    return this.#innards.pipeline === true && this.isBusy;
  }

  /** False also if all that it has pending is a query that has timed out, whose answer nobody wants. */
  get isSound(): boolean {
    return this.isAlive && !this.#isGivenUp && !(this.errors.runsPastTimeout && this.pending <= 1);
  }

  /** Whether the server is running a query that nobody wants any more. */
  get needsCancel(): boolean {
    return this.errors.runsPastTimeout || this.#wasBusyWhenRevoked;
  }

  /** Whether it has queries that are worth waiting for. */
  get isUnsettled(): boolean {
    return this.isBusy && this.isSound;
  }

  connect(): Promise<void> {
    return new Promise((resolve, reject) => {
      this.client.connect((error: Error | null) => {
        if (error) return reject(error);
        const stream = this.#innards.connection?.stream;
        this.peer = { address: stream?.remoteAddress, port: stream?.remotePort };
        resolve();
      });
    });
  }

  /** Calls `then`, at once if it can, when it has no query that is worth waiting for. */
  whenSettled(then: () => void): void {
    this.#onSettled.push(then);
    this.#settle();
  }

  /** Stops counting on its pending queries to end. */
  giveUp(): void {
    this.#isGivenUp = true;
    this.#settle();
  }

  /** Fails its queries, present and future, and tells its borrower as a lost connection would. */
  revoke(reason: unknown): void {
    const { connection } = this.#innards;
    this.#wasBusyWhenRevoked = this.isBusy;
    this.errors.revokedWith = { reason };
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
    if (this.#onSettled.length > 0 && !this.isUnsettled) for (const then of this.#onSettled.splice(0)) then();
  }
}
