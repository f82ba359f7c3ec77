/**
 * A `createPool` that takes the place of mysql2's, beside all its other exports. Only this entry and
 * `pools-ts/mysql2/promise` load `mysql2`, an optional peer dependency.
 *
 * @module pools-ts/mysql2
 */
export * from "mysql2";
export type { PoolOptions } from "./config.js";
export { createPool, type Pool, type PromisePool } from "./create-pool.js";
export { default, type Module } from "./default.js";
