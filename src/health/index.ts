/**
 * Liveness and readiness endpoints that serve each pool's `statsJSON()`. Nothing here opens a port.
 *
 * @module pools-ts/health
 */
export type { GoStatsSource, NamedPools, StatsSource } from "./sources.js";
export {
  type HandlerRequest,
  type HandlerResponse,
  readyHandler,
  type ReadyOptions,
  readyResponse,
  type ReadyResponseOptions,
  statsHandler,
  type StatsOptions,
  statsResponse,
} from "./serve.js";
