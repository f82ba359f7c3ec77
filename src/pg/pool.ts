/// <reference lib="esnext.disposable" preserve="true" />
import type { PoolClient } from "pg";
import type { ResourcePool, WaitOptions } from "../index.js";
import { isolate } from "../internal/attempt.js";
import { printAs } from "../internal/inspect.js";
import { PgPool } from "./base.js";
import { Clients } from "./clients.js";
import { checkConfig, type PoolConfig } from "./config.js";
import { endedTwiceError, fromGet } from "./errors.js";

/** What pg's constructor sets up beyond its declared type. */
interface Inherited {
  readonly Client: new (config: PoolConfig) => PoolClient;
  readonly Promise: PromiseConstructor;
  log(...messages: unknown[]): void;
  ending: boolean;
  ended: boolean;
}

const inherited = (pool: object): Inherited => pool as Inherited;

/**
 * A `pg.Pool` whose clients are managed by `createPool`. `query`, `options`, the events and the counts
 * (`totalCount`, `idleCount`, `waitingCount`, `expiredCount`) are as pg documents them. It differs in three ways:
 *
 * 1. Callers take the first client to be free, and a failed connect fails nobody while another client exists.
 *    With `connectionTimeoutMillis`, callers also wait out a restart of the server.
 * 2. A released client is lent again only once its queries have finished, and only if it is alive and outside
 *    a transaction. One left in a transaction is closed and reported by the event `openTransaction`.
 * 3. A client's connection error never ends the process.
 *
 * @example
 * ```ts
 * import { Pool } from "pools-ts/pg";
 *
 * await using pool = new Pool({ connectionString: process.env.DATABASE_URL, max: 20 });
 * const { rows } = await pool.query("select $1::text as name", ["world"]);
 * console.log(rows[0].name);
 * ```
 */
export class Pool extends PgPool implements AsyncDisposable {
  readonly #clients: Clients;
  #hasWarned = false;

  static {
    // pg declares these as fields, which TypeScript does not let an accessor override.
    const count = (read: (pool: Pool) => number): PropertyDescriptor => ({
      configurable: true,
      get(this: Pool) {
        return #clients in this ? read(this) : 0;
      },
    });
    Object.defineProperties(this.prototype, {
      totalCount: count(({ native }) => native.stats().active + native.stats().creating),
      idleCount: count(({ native }) => native.stats().idle),
      // As in pg, a caller for whom a client is connecting does not count.
      waitingCount: count(({ native }) => Math.max(native.stats().pending - native.stats().creating, 0)),
      expiredCount: count((pool) => pool.#clients.expired),
    });
    printAs(this, "Pool", ({ totalCount, idleCount, waitingCount, ending, ended }) => {
      return { totalCount, idleCount, waitingCount, ending, ended };
    });
  }

  /**
   * Makes a pool, which connects when it is first asked to.
   *
   * @throws `TypeError` or `RangeError` for a bad size, duration or `pool` option.
   */
  constructor(config?: PoolConfig) {
    super(checkConfig(config));
    this.#clients = new Clients({
      config: () => this.options,
      newClient: () => new (inherited(this).Client)(this.options),
      log: (...messages) => isolate(() => inherited(this).log(...messages)),
      announce: (event, ...args) => this.#announce(event, args),
      leftInTransaction: (client) => this.#leftInTransaction(client),
    });
  }

  /**
   * The pool underneath, for its events, `stats`, `refresh` and metrics. Borrow through {@link connect}: a
   * client put back here is not checked for a transaction.
   */
  get native(): ResourcePool<PoolClient> {
    return this.#clients.native;
  }

  /** Whether {@link end} has been called. */
  get isClosed(): boolean {
    return this.native.isClosed;
  }

  /** Borrows a client. Give it back with `client.release()`, or `client.release(true)` to have it closed. */
  override connect(): Promise<PoolClient>;
  /** Borrows a client, and passes it to `callback` with the function that releases it. */
  override connect(
    callback: (
      error: Error | undefined,
      client: PoolClient | undefined,
      done: (release?: unknown) => void,
    ) => void,
  ): void;
  override connect(callback?: (...results: never[]) => void): Promise<PoolClient> | undefined {
    const { native } = this;
    const hadRoom = native.available > 0;
    const lend = (client: PoolClient): PoolClient => this.#clients.lend(client);
    const explain = (error: unknown): unknown =>
      fromGet(error, hadRoom && native.stats().active < native.capacity);
    if (!callback) {
      return this.#promise(native.get().then(lend, (error: unknown) => Promise.reject(explain(error))));
    }
    const answer = (...results: unknown[]): void => isolate(() => callback(...(results as never[])));
    native.get().then(
      // eslint-disable-next-line @typescript-eslint/unbound-method -- `release` is a closure over its loan
      (client) => answer(undefined, client, lend(client).release),
      (error: unknown) => answer(explain(error), undefined, () => undefined),
    );
    return undefined;
  }

  /** Refuses new callers, serves those already waiting, and resolves when every client has been closed. */
  override end(): Promise<void>;
  /** The same, with a callback. */
  override end(callback: (error?: Error) => void): void;
  override end(callback?: (error?: Error) => void): Promise<void> | undefined {
    const ended = this.ending ? Promise.reject(endedTwiceError()) : this.#end();
    if (!callback) return this.#promise(ended);
    ended.then(
      () => isolate(() => callback()),
      (error: unknown) => isolate(() => callback(error as Error)),
    );
    return undefined;
  }

  /** Ends the pool unless that has been done, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.#end();
  }

  /**
   * Listens for one of pg's events, or for `openTransaction`: a client was released inside a transaction, and
   * is being closed. Without a listener for that, the first time prints a process warning.
   */
  override on<Name extends "error" | "release" | "connect" | "acquire" | "remove" | "openTransaction">(
    event: Name,
    listener: Name extends "error" | "release"
      ? (error: Error, client: PoolClient) => void
      : (client: PoolClient) => void,
  ): this {
    return this.addListener(event, listener);
  }

  /** As {@link ResourcePool.probe}. An idle client is checked with a round trip to the server. */
  probe(options?: WaitOptions): Promise<void> {
    return this.#clients.probe(options);
  }

  /** As {@link ResourcePool.statsJSON}. */
  statsJSON(): string {
    return this.native.statsJSON();
  }

  async #end(): Promise<void> {
    inherited(this).ending = true;
    await this.native.close();
    inherited(this).ended = true;
  }

  /** pg's `Promise` option. */
  #promise<V>(promise: Promise<V>): Promise<V> {
    return inherited(this).Promise.resolve(promise);
  }

  /** Node throws an `error` that nobody listens for. */
  #announce(event: string, args: unknown[]): void {
    if (this.listenerCount(event) > 0) isolate(() => this.emit(event, ...args));
  }

  #leftInTransaction(client: PoolClient): void {
    if (this.listenerCount("openTransaction") > 0) {
      this.#announce("openTransaction", [client]);
    } else if (!this.#hasWarned) {
      this.#hasWarned = true;
      process.emitWarning(
        "A pg client was released inside a transaction, so the pool closed it and the transaction was rolled " +
          'back. Send COMMIT or ROLLBACK before release(). Listen for "openTransaction" to hear of each case.',
        { code: "POOLS_TS_OPEN_TRANSACTION" },
      );
    }
  }
}
