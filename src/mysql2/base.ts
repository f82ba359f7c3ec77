// mysql2's classes, with the members that its own declarations leave out. Only this file casts them.
import mysql, { type Connection, type Pool, type PoolConnection, type PoolOptions } from "mysql2";
import type * as Mysql from "mysql2";
import promised, { type Pool as PromisePool } from "mysql2/promise";
import type * as Promised from "mysql2/promise";
import type { ResourcePool } from "../index.js";

export type Done = (error?: unknown, ...results: unknown[]) => void;

/** One request to the server. Without `onResult` it reports through its events. */
export interface Command extends NodeJS.EventEmitter {
  onResult?: Done | undefined;
  /** The next step of the exchange; `null` before the first and after the last. */
  readonly next: unknown;
  readonly queryTimeout?: NodeJS.Timeout | null;
  /** Only an `execute` has this key, and its value once the statement is prepared. */
  readonly statement?: unknown;
}

export type ConnectionConfig = Mysql.ConnectionOptions;

interface Innards {
  readonly stream: NodeJS.EventEmitter & { readonly localPort?: number; destroy(): void };
  /** The flags of the server's latest answer that was no error. Since mysql2 3.25. */
  readonly serverStatus?: number;
  readonly _command: Command | null | undefined;
  readonly _commands: { readonly length: number; shift(): Command | undefined };
  readonly _paused: boolean;
  _fatalError: unknown;
  addCommand: (command: Command) => Command;
}

export type PlainConnection = Connection & Innards;

export type PooledConnection = PoolConnection &
  Innards & {
    /** While this is set, `release()` calls its `releaseConnection`, and the connection's end its `_removeConnection`. */
    _pool: object | null;
    _released: boolean;
    _realEnd(done: Done): void;
  };

/** The options, as mysql2 has read them. */
export interface PoolConfig extends Required<
  Pick<
    PoolOptions,
    "connectionLimit" | "idleTimeout" | "queueLimit" | "waitForConnections" | "resetOnRelease"
  >
> {
  readonly connectionConfig: ConnectionConfig;
}

export type Lend = (error: unknown, connection?: PooledConnection) => void;

/** The drop-in, as its parts see it. */
export interface Owner extends NodeJS.EventEmitter {
  readonly native: ResourcePool<PoolConnection>;
}

interface BasePool extends NodeJS.EventEmitter {
  readonly config: PoolConfig;
  _closed: boolean;
  _removeIdleTimeoutConnectionsTimer?: NodeJS.Timeout;
  /** Sets the timer that enforces `maxIdle`. */
  _removeIdleTimeoutConnections(): void;
  query(...args: unknown[]): unknown;
  execute(...args: unknown[]): unknown;
}

interface Classes {
  readonly Pool: new (options: { config: PoolConfig }) => BasePool;
  readonly Connection: (new (options: { config: ConnectionConfig }) => PlainConnection) & {
    readonly errorMonitor: symbol;
    readonly prototype: PlainConnection;
  };
  readonly PoolConnection: new (pool: object, options: { config: ConnectionConfig }) => PooledConnection;
  readonly ConnectionConfig: { parseUrl(uri: string): Record<string, unknown> };
  createPool(options: object): Pick<Pool, "end"> & Pick<BasePool, "config">;
}

export const original: Omit<typeof Mysql, "default"> = mysql;
export const originalPromised: Omit<typeof Promised, "default"> = promised;
export const base = mysql as unknown as Classes;
export const BasePromisePool = Reflect.get(promised, "PromisePool") as new (
  pool: object,
  promise?: PromiseConstructor,
) => PromisePool;

/** A copy with its prototype and its hidden keys, in which `changes` stand. knex hides its `password`. */
export function copyOf<T extends object>(source: T, changes: Partial<T> = {}): T {
  const own = Object.entries(Object.getOwnPropertyDescriptors(source)).map(
    ([key, { enumerable }]) =>
      [key, { value: Reflect.get(source, key), enumerable, writable: true, configurable: true }] as const,
  );
  const copy = Object.create(Object.getPrototypeOf(source) as object | null, Object.fromEntries(own)) as T;
  return Object.assign(copy, changes);
}
