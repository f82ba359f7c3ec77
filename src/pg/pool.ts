/// <reference lib="esnext.disposable" preserve="true" />
import type { Pool as PgPoolType, PoolClient } from "pg";
import type { ResourcePool, WaitOptions } from "../index.js";
import { isolate } from "../internal/attempt.js";
import { printAs } from "../internal/inspect.js";
import { PgPool } from "./base.js";
import { Clients } from "./clients.js";
import { checkConfig, type PoolConfig } from "./config.js";
import { endedTwiceError } from "./errors.js";

/** What pg's constructor sets up beyond its declared type. */
interface Inherited {
  readonly Client: new (config: PoolConfig) => PoolClient;
  readonly Promise: PromiseConstructor;
  log(...messages: unknown[]): void;
  ending: boolean;
  ended: boolean;
}

/** A caller, as pg-pool's `connect` passes it on. */
interface Pending {
  callback(error: unknown, client: PoolClient | undefined, done: (release?: never) => void): void;
}

/** Closures over the real pool. `#private` fields would be out of reach of a `Proxy`, the usual lazy singleton. */
interface Handle {
  readonly native: () => ResourcePool<PoolClient>;
  readonly expired: () => number;
  readonly serve: (pending: Pending) => void;
  readonly probe: (options?: WaitOptions) => Promise<void>;
  readonly end: () => Promise<void>;
}

const inherited = (pool: object): Inherited => pool as Inherited;
const handleOf = (pool: object): Handle => (pool as { _poolsTs: Handle })._poolsTs;

function attach(pool: PgPoolType): Handle {
  const clients = new Clients({
    config: () => pool.options,
    newClient: () => new (inherited(pool).Client)(pool.options),
    log: (...messages) => isolate(() => inherited(pool).log(...messages)),
    announce(event, ...args) {
      // Node throws an `error` that nobody listens for.
      const isHeard = pool.listenerCount(event) > 0;
      if (isHeard) isolate(() => pool.emit(event, ...args));
      return isHeard;
    },
  });
  return Object.freeze<Handle>({
    native: () => clients.native,
    expired: () => clients.expired,
    serve: (pending) =>
      clients.borrow(
        // eslint-disable-next-line @typescript-eslint/unbound-method -- `release` is a closure over its loan
        (client) => isolate(() => pending.callback(undefined, client, client.release)),
        (error) => isolate(() => pending.callback(error, undefined, () => undefined)),
      ),
    probe: (options) => clients.probe(options),
    async end() {
      inherited(pool).ending = true;
      await clients.end();
      inherited(pool).ended = true;
    },
  });
}

/**
 * A `pg.Pool` whose clients are managed by `createPool`. `query`, `options`, the events and the counts
 * (`totalCount`, `idleCount`, `waitingCount`, `expiredCount`) are as pg documents them. It differs in four ways:
 *
 * 1. Callers take the first client to be free, and a failed connect is hidden from them while they are likely to
 *    be served. With `connectionTimeoutMillis`, that includes a restart of the server.
 * 2. A released client is lent again only once its queries have finished, and only if it is alive, outside a
 *    transaction, and has met neither `query_timeout` nor a read-only server.
 * 3. A client's connection error never ends the process, and a lent client that dies frees its slot.
 * 4. A slot stays taken while its client says goodbye, for 100 ms at most.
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
  static {
    // pg declares these as fields, which TypeScript does not let an accessor override.
    const count = (read: (pool: Pool) => number): PropertyDescriptor => ({
      configurable: true,
      get(this: Pool) {
        return (handleOf(this) as Handle | undefined) ? read(this) : 0;
      },
    });
    Object.defineProperties(this.prototype, {
      totalCount: count(({ native }) => native.stats().active + native.stats().creating),
      idleCount: count(({ native }) => native.stats().idle),
      // As in pg, a caller for whom a client is connecting does not count.
      waitingCount: count(({ native }) => Math.max(native.stats().pending - native.stats().creating, 0)),
      expiredCount: count((pool) => handleOf(pool).expired()),
      // pg-pool's own lists stay empty, so its `connect`, which tracers wrap, passes every caller on to this.
      newClient: {
        configurable: true,
        writable: true,
        value(this: Pool, pending: Pending) {
          handleOf(this).serve(pending);
        },
      },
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
    Object.defineProperty(this, "_poolsTs", { value: attach(this), configurable: true });
  }

  /**
   * The pool underneath, for its events, `stats`, `refresh` and metrics. Borrow through {@link connect}: a
   * client put back here is not checked for a transaction.
   */
  get native(): ResourcePool<PoolClient> {
    return handleOf(this).native();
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
    // pg's own refusal would have no code.
    if (!this.ending)
      return (super.connect as (this: Pool, callback: unknown) => Promise<PoolClient> | undefined).call(
        this,
        callback,
      );
    if (!callback)
      return new (inherited(this).Promise)((_, reject) => handleOf(this).serve({ callback: reject }));
    handleOf(this).serve({ callback });
    return undefined;
  }

  /** Refuses new callers, serves those already waiting, and resolves when every client has been closed. */
  override end(): Promise<void>;
  /** The same, with a callback. */
  override end(callback: (error?: Error) => void): void;
  override end(callback?: (error?: Error) => void): Promise<void> | undefined {
    const ended = this.ending ? Promise.reject(endedTwiceError()) : handleOf(this).end();
    if (!callback) return inherited(this).Promise.resolve(ended);
    ended.then(
      () => isolate(() => callback()),
      (error: unknown) => isolate(() => callback(error as Error)),
    );
    return undefined;
  }

  /** Ends the pool unless that has been done, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return handleOf(this).end();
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
    return handleOf(this).probe(options);
  }

  /** As {@link ResourcePool.statsJSON}. */
  statsJSON(): string {
    return this.native.statsJSON();
  }
}
