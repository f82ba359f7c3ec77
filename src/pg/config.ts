import type { PoolConfig as PgPoolConfig, PoolClient } from "pg";
import type { Backoff, CreatePoolOptions } from "../index.js";
import { checkCount, checkDuration, checkObject, MAX_CAPACITY, wrongType } from "../internal/checks.js";

/** All that `pg.Pool` takes, and two keys more. */
export interface PoolConfig extends PgPoolConfig {
  /**
   * Options for the pool underneath, such as `leakThreshold` or `shed`. They win over those that come from
   * pg's own keys.
   */
  pool?: CreatePoolOptions<PoolClient> | undefined;
  /**
   * Lends a client again even if it was released inside a transaction, as `pg.Pool` does.
   *
   * @defaultValue `false`
   */
  allowOpenTransactions?: boolean | undefined;
}

/** It never quotes a string, which would be a connection string with its password. */
export function checkConfig(config: unknown): PoolConfig | undefined {
  if (typeof config === "string") {
    throw new TypeError("config must be an object, such as { connectionString }, got a string");
  }
  if (config === undefined || config === null) return undefined;
  checkObject("config", config);
  const { pool, allowOpenTransactions = false } = config as PoolConfig;
  if (pool !== undefined) checkObject("pool", pool);
  if (typeof allowOpenTransactions !== "boolean") {
    throw wrongType("allowOpenTransactions", "true or false", allowOpenTransactions);
  }
  return config;
}

/** The `createPool` options that behave as `config` makes a `pg.Pool` behave. */
export function toPoolOptions(config: PoolConfig): CreatePoolOptions<PoolClient> {
  const count = (name: keyof PoolConfig, min: number): number =>
    checkCount(name, Math.min(Math.ceil(readNumber(config, name)), MAX_CAPACITY), min);
  const timeout = readTimeout(config);
  const options: CreatePoolOptions<PoolClient> = {
    capacity: count("max", 1),
    minSize: count("min", 0),
    maxUses: Math.ceil(readNumber(config, "maxUses")) || Infinity,
    idleTimeout: readNumber(config, "idleTimeoutMillis"),
    maxLifetime: readNumber(config, "maxLifetimeSeconds") * 1000,
    lifetimeJitter: config.pool?.maxLifetime === undefined ? 0 : undefined,
    getTimeout: timeout,
    // As in pg, `onConnect` and `verify` have no limit. The connect itself is timed apart.
    createTimeout: 0,
    createBackoff: backoffFor(timeout),
  };
  const given = Object.entries(config.pool ?? {}).filter(([, value]) => value !== undefined);
  return { ...options, ...Object.fromEntries(given) };
}

export function readTimeout(config: PoolConfig): number {
  return readNumber(config, "connectionTimeoutMillis");
}

/** As in pg, any falsy value is 0, and a numeral from `process.env` is its number. */
function readNumber(config: PoolConfig, name: keyof PoolConfig): number {
  const value: unknown = config[name] || 0;
  const isNumeral = typeof value === "string" && !Number.isNaN(Number(value));
  return checkDuration(name, isNumeral ? Number(value) : value, UNITS[name] ?? "milliseconds");
}

const UNITS: Partial<Record<keyof PoolConfig, string>> = {
  max: "clients",
  min: "clients",
  maxUses: "loans",
  maxLifetimeSeconds: "seconds",
};

/** A caller who comes during a pause waits it out, so it is short beside the wait that callers accept. */
function backoffFor(timeout: number): Backoff {
  const max = timeout === 0 ? 100 : Math.min(timeout / 4, 1000);
  return { initial: max / 20, max };
}
