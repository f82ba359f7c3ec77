import type { Pool as OriginalPool, PoolConnection } from "mysql2";
import type { Pool as OriginalPromisePool, PoolConnection as PromisePoolConnection } from "mysql2/promise";
import type { ResourcePool } from "../index.js";
import { type PoolOptions, readSettings } from "./config.js";
import { DropIn } from "./pool.js";

/** mysql2's callback pool, with the pool underneath. It also emits `openTransaction`, with the connection. */
export interface Pool extends OriginalPool {
  /** The pool underneath, for its statistics, its events, `refresh` and `setCapacity`. */
  readonly native: ResourcePool<PoolConnection>;
  /** The same pool, with promises. */
  promise(promiseImpl?: PromiseConstructor): PromisePool;
}

/** mysql2's promise pool, with the pool underneath. */
export interface PromisePool extends OriginalPromisePool {
  /** The pool underneath, for its statistics, its events, `refresh` and `setCapacity`. */
  readonly native: ResourcePool<PoolConnection>;
  /** The same pool, with callbacks. */
  pool: Pool;
  /** Hears of a connection that is released inside a transaction. */
  on(event: "openTransaction", listener: (connection: PoolConnection) => unknown): this;
  /** As in mysql2. */
  on(
    event: "connection" | "acquire" | "release",
    listener: (connection: PromisePoolConnection) => unknown,
  ): this;
  /** As in mysql2. */
  on(event: "enqueue", listener: () => unknown): this;
}

/**
 * Takes the place of `createPool` from `mysql2`. It opens no connection until a caller needs one.
 *
 * @example
 * ```ts
 * import mysql from "pools-ts/mysql2";
 *
 * const pool = mysql.createPool({
 *   uri: process.env.DATABASE_URL,
 *   acquireTimeout: 10_000,
 * });
 * console.log(pool.native.capacity); // → 10
 * pool.end();
 * ```
 *
 * @param config - The options, or a URI.
 * @throws `TypeError` or `RangeError` for a bad option.
 */
export function createPool(config: PoolOptions | string): Pool {
  return new DropIn(readSettings(config)) as unknown as Pool;
}
