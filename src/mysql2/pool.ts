import type { PoolConnection } from "mysql2";
import { type Lease, PoolError, type ResourcePool } from "../index.js";
import { isolate } from "../internal/attempt.js";
import { base, type Done, type Lend } from "./base.js";
import type { Settings } from "./config.js";
import { Connections } from "./connections.js";
import { PromiseDropIn } from "./promise-pool.js";
import { Returns } from "./returns.js";
import type { Session } from "./session.js";
import { traced } from "./tracing.js";

/** How long a borrower may keep its connection after `end()`. */
const GRACE_MS = 2000;

/** mysql2's `Pool`, whose own `query`, `execute` and `maxIdle` run on the methods that are replaced here. */
export class DropIn extends base.Pool {
  readonly #connections: Connections;
  readonly #returns: Returns;
  readonly #maxWaiters: number;
  /** Those for which `release` or `connection` has been emitted, and no `acquire` since. Oldest first. */
  readonly #idle = new Set<PoolConnection>();

  constructor(settings: Settings) {
    super({ config: settings.config });
    try {
      this.#connections = new Connections(this, settings);
    } catch (error) {
      clearTimeout(this._removeIdleTimeoutConnectionsTimer);
      throw error;
    }
    this.#returns = new Returns(this, settings, (session) => this.#putBack(session));
    this.#maxWaiters = settings.options.maxWaiters;
    const { native, all } = this.#connections;
    native.on("create", (connection) => {
      this.#idle.add(connection);
      this.emit("connection", connection);
    });
    native.on("get", (connection) => this.#idle.delete(connection) && this.emit("acquire", connection));
    native.on("destroy", (connection) => this.#idle.delete(connection));
    Object.assign(this, {
      _allConnections: new QueueView(all),
      _freeConnections: new QueueView(this.#idle),
      _connectionQueue: Object.defineProperty({}, "length", { get: () => native.stats().waiting }),
    });
  }

  get native(): ResourcePool<PoolConnection> {
    return this.#connections.native;
  }

  getConnection(callback: Lend): void {
    traced(this.config.connectionConfig, this.#borrow, callback);
  }

  releaseConnection(connection: object): void {
    if (!this.#connections.has(connection)) return;
    const session = this.#connections.sessionOf(connection);
    if (session.isHeld && connection._pool !== null) this.#returns.take(session);
  }

  override query(...args: unknown[]): unknown {
    return super.query.apply(this.#lenderFor(args[0]), args);
  }

  override execute(...args: unknown[]): unknown {
    return super.execute.apply(this.#lenderFor(args[0]), args);
  }

  end(callback?: Done): void {
    clearTimeout(this._removeIdleTimeoutConnectionsTimer);
    for (const connection of this.#connections.all) dismissLater(this.#connections.sessionOf(connection));
    void this.native.close().then(() => {
      // Not before: once this is set, a connection no longer tells its pool of a release.
      this._closed = true;
      if (typeof callback === "function") process.nextTick(callback);
    });
  }

  promise(promise?: PromiseConstructor): PromiseDropIn {
    return new PromiseDropIn(this, promise);
  }

  _removeConnection(connection: PoolConnection): void {
    this.#idle.delete(connection);
    this.#connections.remove(connection);
  }

  override _removeIdleTimeoutConnections(): void {
    super._removeIdleTimeoutConnections();
    this._removeIdleTimeoutConnectionsTimer?.unref();
  }

  /** As in mysql2, what a callback throws is an uncaught exception. */
  readonly #borrow = (callback: Lend): void => {
    const { native } = this;
    if (this.listenerCount("enqueue") > 0 && this.#wouldQueue()) this.emit("enqueue");
    native.lease().then(
      (lease) => isolate(() => callback(null, this.#begin(lease).connection)),
      (error: unknown) => isolate(() => callback(this.#inOriginalWords(error))),
    );
  };

  #wouldQueue(): boolean {
    const { native } = this;
    return native.available === 0 && !native.isClosed && native.stats().waiting < this.#maxWaiters;
  }

  #begin(lease: Lease<PoolConnection>): Session {
    const session = this.#connections.sessionOf(lease.resource);
    session.lease = lease;
    session.isHeld = true;
    session.connection._released = false;
    if (session.hasLeft) lease.discard();
    else if (this.native.isClosed) dismissLater(session);
    return session;
  }

  /** As in mysql2, a connection that goes straight to a waiter is neither released nor acquired. */
  #putBack(session: Session): void {
    const { connection, lease } = session;
    const { waitCount } = this.native;
    session.lease = undefined;
    session.forgetAnswered();
    lease?.release();
    if (this.native.waitCount > waitCount || connection._pool === null) return;
    this.#idle.add(connection);
    this.emit("release", connection);
  }

  /** For a query with a `timeout`: this pool, but for a `getConnection` that marks the one command of the loan. */
  #lenderFor(query: unknown): this {
    if (!(query as { timeout?: unknown } | null | undefined)?.timeout) return this;
    const getConnection = (callback: Lend): void =>
      this.getConnection((error, connection) => {
        const session = connection && this.#connections.sessionOf(connection);
        const before = session?.latest;
        callback(error, connection);
        if (session !== undefined && session.latest !== before) session.lone = session.latest;
      });
    return Object.create(this, { getConnection: { value: getConnection } }) as this;
  }

  #inOriginalWords(error: unknown): unknown {
    const code = error instanceof PoolError ? error.code : undefined;
    if (code === "POOL_CLOSED") return new Error("Pool is closed.");
    if (code !== "POOL_QUEUE_FULL") return error;
    return this.config.waitForConnections
      ? Object.assign(new Error("Queue limit reached."), { code: "POOL_ENQUEUELIMIT" })
      : Object.assign(new Error("No connections available."), { code: "POOL_CONNLIMIT" });
  }
}

/** Ends the present loan after the grace, unless its borrower has by then. */
function dismissLater(session: Session): void {
  const { lease } = session;
  if (lease === undefined) return;
  setTimeout(() => {
    if (session.lease !== lease) return;
    session.lease = undefined;
    lease.discard();
  }, GRACE_MS).unref();
}

/** What mysql2 and monitoring code read of one of its queues. */
class QueueView {
  readonly #members: ReadonlySet<PoolConnection>;

  constructor(members: ReadonlySet<PoolConnection>) {
    this.#members = members;
  }

  get length(): number {
    return this.#members.size;
  }

  get(index: number): PoolConnection | undefined {
    return this.toArray().at(index);
  }

  toArray(): PoolConnection[] {
    return [...this.#members];
  }
}
