import type { PoolOptions } from "./config.js";
import { createPool as createCallbackPool, type PromisePool } from "./create-pool.js";

/**
 * Takes the place of `createPool` from `mysql2/promise`. It opens no connection until a caller needs one.
 *
 * @example
 * ```ts
 * import mysql from "pools-ts/mysql2/promise";
 *
 * const pool = mysql.createPool({
 *   uri: process.env.DATABASE_URL,
 *   acquireTimeout: 10_000,
 * });
 * console.log(pool.native.capacity); // → 10
 * await pool.end();
 * ```
 *
 * @param config - The options, or a URI.
 * @throws `TypeError` or `RangeError` for a bad option.
 */
export function createPool(config: PoolOptions | string): PromisePool {
  return createCallbackPool(config).promise((config as { Promise?: PromiseConstructor }).Promise);
}
