/**
 * A `Pool` that takes the place of `pg.Pool`. Only this entry loads `pg`, an optional peer dependency.
 *
 * @module pools-ts/pg
 */
export type { PoolClient } from "pg";
export type { PoolConfig } from "./config.js";
export { Pool } from "./pool.js";
