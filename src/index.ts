/**
 * `createPool`, `KeyedPool` and the four pools of the Go original, in TypeScript's conventions: promises,
 * exceptions and milliseconds.
 *
 * @module pools-ts
 */
export type {
  DestroyReason,
  Leak,
  Lease,
  OpenLoan,
  ResourcePoolEvents,
  ResourcePoolStats,
} from "./core/index.js";
export type {
  CloseOptions,
  CreatePoolOptions,
  EvictOptions,
  GetOptions,
  ResourcePoolOptions,
} from "./core/index.js";
export type { Backoff, Shed, ValidateContext } from "./core/index.js";
export { IDPool, type IDPoolOptions } from "./id-pool/id-pool.js";
export { PoolError, type PoolErrorCode } from "./internal/errors.js";
export type { Closable, CloseOption, Factory, FactoryContext } from "./internal/resource.js";
export type { WaitOptions } from "./internal/wait-options.js";
export { KeyedPool } from "./keyed-pool/keyed-pool.js";
export type { KeyedFactory, KeyedLoan, KeyedPoolEvents, KeyedPoolOptions } from "./keyed-pool/options.js";
export type { KeyedPoolStats } from "./keyed-pool/totals.js";
export type { Int64 } from "./numbered/ids.js";
export { Numbered } from "./numbered/numbered.js";
export { createPool } from "./resource-pool/create-pool.js";
export { ResourcePool } from "./resource-pool/resource-pool.js";
export { RoundRobin } from "./round-robin/round-robin.js";
export type { RoundRobinStats } from "./round-robin/stats.js";
