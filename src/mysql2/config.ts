import type { PoolConnection, PoolOptions as OriginalOptions } from "mysql2";
import type { PoolConnection as PromisePoolConnection } from "mysql2/promise";
import type { CreatePoolOptions, ResourcePoolOptions } from "../index.js";
import {
  checkCount,
  checkDuration,
  checkFlag,
  checkObject,
  checkOptionalFunction,
  MAX_CAPACITY,
} from "../internal/checks.js";
import { readPoolKey } from "../resource-pool/pool-key.js";
import { base, copyOf, type PoolConfig } from "./base.js";

/** All that mysql2's `createPool` takes, and four keys more. */
export interface PoolOptions extends OriginalOptions {
  /**
   * Milliseconds that a caller may wait for a connection before it gets `POOL_TIMEOUT`; 0 for no limit.
   *
   * @defaultValue 0
   */
  acquireTimeout?: number | undefined;
  /**
   * Queues a `ROLLBACK` when a connection is released inside a transaction. It does so too when the latest command has
   * failed or is still pending, since a transaction may then be open.
   *
   * @defaultValue `false`
   */
  rollbackOnRelease?: boolean | undefined;
  /**
   * Prepares each new connection before its first loan, and may be async. If it fails, the caller gets its error and the
   * connection is closed.
   *
   * @defaultValue none
   */
  onConnect?: ((connection: PromisePoolConnection) => unknown) | undefined;
  /**
   * Options for the pool underneath, such as `loanTimeout` or `creation`. They win over those that come from mysql2's own
   * keys. A value that is no object, or that has a key of another library, is ignored with one warning.
   */
  pool?: CreatePoolOptions<PoolConnection> | undefined;
}

/** @internal */
export interface Settings extends Pick<PoolOptions, "onConnect"> {
  readonly config: PoolConfig;
  readonly rollbackOnRelease: boolean;
  readonly options: ResourcePoolOptions<PoolConnection> & { readonly maxWaiters: number };
}

/** mysql2 would warn of these, and the URI has been read by the time that it sees the rest. */
const OUR_KEYS = ["acquireTimeout", "rollbackOnRelease", "onConnect", "pool", "uri"] as const;

const PING_TIMEOUT_MS = 5000;

/** @internal */
export function readSettings(given: PoolOptions | string): Settings {
  if (typeof given !== "string") checkObject("config", given);
  const all: PoolOptions = typeof given === "string" ? { uri: given } : copyOf(given);
  for (const [key, value] of Object.entries(all.uri ? base.ConnectionConfig.parseUrl(all.uri) : {})) {
    (all as Record<string, unknown>)[key] ||= value;
  }
  const getTimeout = checkDuration("acquireTimeout", fromNumeral(all.acquireTimeout ?? 0));
  const rollbackOnRelease = checkFlag("rollbackOnRelease", all.rollbackOnRelease);
  const onConnect = checkOptionalFunction("onConnect", all.onConnect);
  const poolKey = readPoolKey("mysql2", all.pool);
  for (const key of OUR_KEYS) Reflect.deleteProperty(all, key);

  // mysql2 does not export the class that reads its options, so a pool that is never used reads them.
  const unused = base.createPool(all);
  unused.end();
  const { config } = unused;
  const capacity = Math.min(Math.ceil(config.connectionLimit) || Infinity, MAX_CAPACITY);
  const options = {
    capacity: checkCount("connectionLimit", capacity, 0),
    reuse: "lifo" as const,
    idleTimeout: Math.max(config.idleTimeout, 0),
    maxWaiters: config.waitForConnections ? Math.max(Math.ceil(config.queueLimit) || Infinity, 0) : 0,
    getTimeout,
    checkTimeout: PING_TIMEOUT_MS,
    ...(poolKey as object),
  };
  return { config, rollbackOnRelease, onConnect, options };
}

/** As mysql2 does with its own numbers, which often come from `process.env`. */
function fromNumeral(value: unknown): unknown {
  return typeof value === "string" && !Number.isNaN(Number(value)) ? Number(value) : value;
}
