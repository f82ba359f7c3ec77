/// <reference lib="esnext.disposable" preserve="true" />
import type { Pool as PgPoolType, PoolClient, PoolConfig as PgPoolConfig } from "pg";
import type { ResourcePool, WaitOptions } from "../index.js";
import { attempt, isolate } from "../internal/attempt.js";
import { printAs } from "../internal/inspect.js";
import { PgPool } from "./base.js";
import type { Pending } from "./borrower.js";
import { Clients } from "./clients.js";
import { checkConfig, type PoolConfig } from "./config.js";
import { forQuery } from "./for-query.js";
import { endedError, endedTwiceError, mockedError } from "./errors.js";
import type { Call } from "./intercept.js";

/** What pg's constructor sets up beyond its declared type. */
interface Inherited {
  readonly Client: new (config: PoolConfig) => PoolClient;
  readonly Promise: PromiseConstructor;
  log(...messages: unknown[]): void;
  ending: boolean;
  ended: boolean;
}

/** Closures over the real pool. `#private` fields would be out of reach of a `Proxy`, the usual lazy singleton. */
interface Handle {
  readonly clients: () => Clients;
  readonly end: () => Promise<void>;
}

const inherited = (pool: object): Inherited => pool as Inherited;
const handleOf = (pool: object): Handle => (pool as { _poolsTs: Handle })._poolsTs;
const clientsOf = (pool: object): Clients => handleOf(pool).clients();

const NONE = Object.freeze([]);

function attach(pool: PgPoolType): Handle {
  // As in pg, a pool has ended as soon as it has no client left, which may be before their sockets have closed.
  const noteEnded = (): void => {
    inherited(pool).ended ||= pool.ending && clients.counts.totalCount + clients.counts.waitingCount === 0;
  };
  const clients: Clients = new Clients({
    config: () => pool.options,
    newClient: () => new (inherited(pool).Client)(pool.options),
    log: (...messages) => isolate(() => inherited(pool).log(...messages)),
    announce(event, ...args) {
      if (event === "remove") noteEnded();
      const isHeard = pool.listenerCount(event) > 0;
      // A subclass's `emit` hears all the same. Node's then throws an `error` that nobody listens for.
      if (event === "error" && !isHeard) void attempt(() => pool.emit(event, ...args));
      else if (isHeard || pool.emit !== PgPool.prototype.emit) isolate(() => pool.emit(event, ...args));
      return isHeard;
    },
  });
  return Object.freeze<Handle>({
    clients: () => clients,
    async end() {
      inherited(pool).ending = true;
      const closed = clients.end();
      noteEnded();
      await closed;
      inherited(pool).ended = true;
    },
  });
}

/**
 * A `pg.Pool` whose clients are managed by a {@link ResourcePool}. While nothing goes wrong it opens the same clients
 * for the same callers, and `query`, `options`, the events and the counts (`totalCount`, `idleCount`, `waitingCount`,
 * `expiredCount`) are pg's. The guide lists what differs when something does.
 *
 * @example
 * ```ts
 * import { Pool } from "pools-ts/pg";
 *
 * await using pool = new Pool({
 *   connectionString: process.env.DATABASE_URL,
 *   max: 20,
 * });
 * const { rows } = await pool.query("select $1::text as name", ["world"]);
 * console.log(rows[0].name);
 * ```
 */
export class Pool extends PgPool implements AsyncDisposable {
  static {
    // pg declares these as fields, which TypeScript does not let an accessor override.
    const view = <V>(empty: V, read: (clients: Clients) => V): PropertyDescriptor => ({
      configurable: true,
      get(this: Pool) {
        return (handleOf(this) as Handle | undefined) ? read(clientsOf(this)) : empty;
      },
    });
    const list = (read: (clients: Clients) => readonly unknown[]): PropertyDescriptor => ({
      ...view(NONE, read),
      // pg's constructor sets them.
      set: () => undefined,
    });
    const method = (value: (this: Pool, ...args: never[]) => unknown): PropertyDescriptor => {
      return { configurable: true, writable: true, value };
    };
    function query(this: Pool, ...args: unknown[]): unknown {
      return (PgPool.prototype.query as Call).apply(forQuery(this), args);
    }
    // eslint-disable-next-line @typescript-eslint/unbound-method -- they only mark where a stack starts
    const entryPoints = [query, this.prototype.connect];
    const summary = ({ totalCount, idleCount, waitingCount, ending, ended }: Pool): object => {
      return { totalCount, idleCount, waitingCount, ending, ended };
    };
    Object.defineProperties(this.prototype, {
      totalCount: view(0, ({ counts }) => counts.totalCount),
      idleCount: view(0, ({ counts }) => counts.idleCount),
      waitingCount: view(0, ({ counts }) => counts.waitingCount),
      expiredCount: view(0, ({ counts }) => counts.expiredCount),
      _clients: list(({ counts, isPassingOn }) => (isPassingOn ? NONE : counts.clients)),
      _idle: list(({ counts, isPassingOn }) =>
        isPassingOn ? NONE : counts.idle.map((client) => ({ client })),
      ),
      // A tracer that puts off pg-pool's `connect` finds the real lists, and so has its caller pushed here.
      _pendingQueue: list((clients) =>
        Object.defineProperty(clients.counts.waiting, "push", {
          value: (pending: Pending) => clients.borrow(pending, entryPoints),
        }),
      ),
      _pulseQueue: method(() => undefined),
      newClient: method(function (pending: Pending) {
        clientsOf(this).borrow(pending, entryPoints);
      }),
      query: method(query),
    });
    printAs(this, "Pool", summary);
  }

  /**
   * Makes a pool, which connects when it is first asked to.
   *
   * @throws `TypeError` or `RangeError` for a bad size, duration or `pool` option.
   */
  constructor(config?: PoolConfig | PgPoolConfig) {
    super(checkConfig(config));
    if (typeof this.options !== "object") throw mockedError();
    Object.defineProperty(this, "_poolsTs", { value: attach(this), configurable: true });
  }

  /**
   * The pool underneath, for its events, `stats`, `refresh` and metrics. Borrow through {@link connect}: a
   * client put back here is not checked for a transaction.
   */
  get native(): ResourcePool<PoolClient> {
    return clientsOf(this).native;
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
    if (this.ending) {
      if (!callback) return inherited(this).Promise.reject(endedError());
      (callback as (error: Error) => void)(endedError());
      return undefined;
    }
    const clients = clientsOf(this);
    clients.isPassingOn = true;
    try {
      return (super.connect as (this: Pool, callback: unknown) => Promise<PoolClient> | undefined).call(
        this,
        callback,
      );
    } finally {
      clients.isPassingOn = false;
    }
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
   * Listens for one of pg's events, or for `openTransaction`: a client was released inside a transaction. Without a
   * listener for that, the first time prints a process warning.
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
    return this.native.probe(options);
  }

  /** As {@link ResourcePool.statsJSON}. */
  statsJSON(): string {
    return this.native.statsJSON();
  }
}
