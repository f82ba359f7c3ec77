/**
 * A `Pool` that takes the place of `pg.Pool`, beside all of pg's other exports. Only this entry loads `pg`, an
 * optional peer dependency.
 *
 * @module pools-ts/pg
 */
export * from "pg";
export type { PoolConfig } from "./config.js";
export { default, type Module } from "./default.js";
export { Pool } from "./pool.js";
