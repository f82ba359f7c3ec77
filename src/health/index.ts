/**
 * Liveness and readiness endpoints that serve each pool's `statsJSON()`. Nothing here opens a port.
 *
 * @module pools-ts/health
 */
export type { NamedPools, StatsSource } from "./report.js";
export {
  type HandlerRequest,
  type HandlerResponse,
  readyHandler,
  type ReadyOptions,
  readyResponse,
  type ReadyResponseOptions,
  statsHandler,
  statsResponse,
} from "./serve.js";
