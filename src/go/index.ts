/**
 * The pools of the 2014 Vitess and of today's, under Go's names and conventions, so that Go code ports
 * line by line. Several results are a tuple, `nil` is `null`, a panic throws, and durations are nanoseconds.
 *
 * @module pools-ts/go
 */
export { PoolError } from "../internal/errors.js";
export type { Int64 } from "../numbered/ids.js";
export {
  CLOSED_ERR,
  ErrClosed,
  ErrCtxTimeout,
  ErrTimeout,
  type Factory,
  type Resource,
  type Result,
} from "./conventions.js";
export * as context from "./context.js";
export { type Duration, Hour, Microsecond, Millisecond, Minute, Nanosecond, Second } from "./durations.js";
export { IDPool, NewIDPool } from "./id-pool.js";
export { NewNumbered, Numbered } from "./numbered.js";
export type { Options, VersionOption } from "./options.js";
export { type IResourcePool, NewResourcePool, ResourcePool } from "./resource-pool.js";
export { NewRoundRobin, RoundRobin } from "./round-robin.js";
export { NewRPCPool, RPCPool } from "./rpc-pool.js";
export type { LogWait } from "./later-vitess.js";
export type { RefreshCheck } from "./refresher.js";
