import type { PoolConfig as PgPoolConfig, PoolClient } from "pg";
import type { Backoff, CreatePoolOptions } from "../index.js";
import { checkCount, checkDuration, checkFlag, checkObject, MAX_CAPACITY } from "../internal/checks.js";

/** All that `pg.Pool` takes, and two keys more. */
export interface PoolConfig extends PgPoolConfig {
  /**
   * Options for the pool underneath, such as `leakThreshold` or `shed`. They win over those that come from
   * pg's own keys, and each has the default that behaves as `pg.Pool` does. A value that is no object, or that has a
   * key of another library, is ignored with one warning.
   */
  pool?: CreatePoolOptions<PoolClient> | undefined;
  /**
   * Treats a client that is released inside a transaction as `pg.Pool` does: it is neither closed nor reported.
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
  checkFlag("allowOpenTransactions", (config as PoolConfig).allowOpenTransactions);
  return config;
}

/** The `createPool` options that behave as `config` makes a `pg.Pool` behave, under those that were `given`. */
export function toPoolOptions(
  config: PoolConfig,
  given: CreatePoolOptions<PoolClient>,
): CreatePoolOptions<PoolClient> {
  const count = (name: keyof PoolConfig, min: number): number =>
    checkCount(name, Math.min(Math.ceil(readNumber(config, name)), MAX_CAPACITY), min);
  const timeout = readTimeout(config);
  const options: CreatePoolOptions<PoolClient> = {
    capacity: count("max", 1),
    minSize: count("min", 0),
    maxUses: Math.ceil(readNumber(config, "maxUses")) || Infinity,
    idleTimeout: readNumber(config, "idleTimeoutMillis"),
    maxLifetime: readNumber(config, "maxLifetimeSeconds") * 1000,
    lifetimeJitter: given.maxLifetime === undefined ? 0 : undefined,
    getTimeout: timeout,
    // As in pg, `onConnect` and `verify` have no limit. The connect itself is timed apart.
    createTimeout: 0,
    createBackoff: backoffFor(timeout),
  };
  return { ...options, ...given };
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
