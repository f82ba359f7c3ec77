/**
 * A `createPool` that takes the place of the one in `mysql2/promise`, beside all its other exports.
 *
 * @module pools-ts/mysql2/promise
 */
export * from "mysql2/promise";
export type { PoolOptions } from "./config.js";
export type { Pool as CallbackPool, PromisePool as Pool } from "./create-pool.js";
export { createPool } from "./create-promise-pool.js";
export { default, type Module } from "./promise-default.js";
