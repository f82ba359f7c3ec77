import type { PoolConnection, QueryError } from "mysql2";
import { type FactoryContext, ResourcePool, type ValidateContext } from "../index.js";
import { checkOptionalFunction } from "../internal/checks.js";
import { base, type PooledConnection } from "./base.js";
import type { Settings } from "./config.js";
import { Killer, tagged } from "./killer.js";
import { Session } from "./session.js";

const PING_AFTER_MS = 1000;

/** Too many connections, in all or for the account; and a shutdown in progress. */
const PASSING_REFUSALS = [1040, 1203, 1226, 1053];

/** How a connection is opened, checked and closed, as the hooks of the pool underneath. */
export class Connections {
  readonly native: ResourcePool<PoolConnection>;
  /** From the start of the connect to the start of the close, as in mysql2's `_allConnections`. */
  readonly all = new Set<PoolConnection>();
  readonly #sessions = new WeakMap<object, Session>();
  readonly #owner: object;
  readonly #settings: Settings;
  #hasConnected = false;

  constructor(owner: object, settings: Settings) {
    this.#owner = owner;
    this.#settings = settings;
    const { options, config } = settings;
    const killer = new Killer(() => config.connectionConfig);
    const kill = checkOptionalFunction("kill", options.kill) ?? ((it) => killer.kill(it as PooledConnection));
    const close = checkOptionalFunction("close", options.close) ?? ((it) => quit(it as PooledConnection));
    const validate = checkOptionalFunction("validate", options.validate);
    this.native = new ResourcePool<PoolConnection>((context) => this.#open(context), {
      retryCreate: (error) => this.#shouldRetry(Object(error) as Partial<QueryError>),
      ...options,
      validate: validate ? (it, context) => this.sessionOf(it).isBusy || validate(it, context) : this.#ping,
      close: (connection) => this.sessionOf(connection).hasLeft || close(connection),
      kill: (connection) => this.#kill(this.sessionOf(connection), kill),
    });
    this.native.on("destroy", (connection, reason) => {
      const session = this.sessionOf(connection);
      this.#forget(session);
      // A goodbye would wait for ever behind a check that hangs.
      if (reason === "invalid" && session.isBusy) this.#drop(session);
    });
  }

  has(connection: object): connection is PooledConnection {
    return this.#sessions.has(connection);
  }

  sessionOf(connection: PoolConnection): Session {
    return this.#sessions.get(connection) as Session;
  }

  /** For a connection that has died or been destroyed, whether it was lent or not. */
  remove(connection: PoolConnection): void {
    const session = this.sessionOf(connection);
    session.hasLeft = true;
    this.#forget(session);
    session.lease?.discard();
    this.native.evict(connection);
  }

  async #open({ signal }: FactoryContext): Promise<PoolConnection> {
    const { config, onConnect } = this.#settings;
    const connection = new base.PoolConnection(this.#owner, { config: tagged(config.connectionConfig) });
    const session = new Session(connection);
    this.#sessions.set(connection, session);
    this.all.add(connection);
    let fail: (error: unknown) => void = () => undefined;
    const abort = (): void => fail(signal.reason);
    try {
      await new Promise((resolve, reject) => {
        connection.once("error", (fail = reject));
        signal.addEventListener("abort", abort);
        connection.connect((error) => {
          if (error) reject(error);
          else
            Promise.resolve()
              .then(() => onConnect?.(connection.promise()))
              .then(resolve, reject);
        });
      });
      if (session.hasLeft) throw closedError();
      this.#hasConnected = true;
      return connection;
    } catch (error) {
      this.#forget(session);
      this.#drop(session);
      throw error;
    } finally {
      connection.off("error", fail);
      signal.removeEventListener("abort", abort);
    }
  }

  /** With background creation, callers wait for a server that is full, or that was there and cannot be reached. */
  #shouldRetry({ errno = 0, fatal, sqlState, code }: Partial<QueryError>): boolean {
    const isUnreachable = (fatal === true && sqlState === undefined) || code === "POOL_CREATE_TIMEOUT";
    return PASSING_REFUSALS.includes(errno) || (this.#hasConnected && isUnreachable);
  }

  /** Replacing a dead connection would hide from its next borrower that a transaction was lost. */
  readonly #ping = (connection: PoolConnection, { idleTime }: ValidateContext): unknown => {
    if (idleTime < PING_AFTER_MS) return true;
    const session = this.sessionOf(connection);
    if (session.isBusy || session.isInTransaction()) return true;
    return new Promise((resolve, reject) =>
      connection.ping((error) => (error ? reject(error) : resolve(true))),
    );
  };

  /** A thread that runs nothing ends with its socket. One that waits for a lock outlives it. */
  async #kill(session: Session, killThread: (victim: PooledConnection) => unknown): Promise<void> {
    if (session.hasLeft) return;
    const reason: unknown = session.overdue ?? session.lease?.signal.reason ?? closedError();
    if (!session.isBusy) return this.#drop(session, reason);
    session.cutOff(reason);
    try {
      await killThread(session.connection);
    } finally {
      session.connection.stream.destroy();
    }
  }

  #drop(session: Session, reason: unknown = closedError()): void {
    const { connection } = session;
    if (!session.hasLeft) {
      connection.destroy();
      session.cutOff(reason);
    }
    session.hasLeft = true;
    connection.stream.destroy();
  }

  #forget({ connection }: Session): void {
    connection._pool = null;
    this.all.delete(connection);
  }
}

function closedError(): Error {
  return new Error("The connection was closed while the pool was using it");
}

/** As mysql2's pool does, behind the pending commands. With none, the slot is free at once. */
function quit(connection: PooledConnection): Promise<void> | undefined {
  let isDone = false as boolean;
  const done = new Promise<void>((resolve) => {
    connection.stream.once("close", resolve);
    connection._realEnd(() => {
      isDone = true;
      resolve();
    });
  });
  return isDone ? undefined : done;
}
