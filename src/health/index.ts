/**
 * A health endpoint that serves each pool's `statsJSON()`. Nothing here opens a port.
 *
 * @module pools-ts/health
 */
export type { NamedPools, StatsSource } from "./report.js";
export { type HandlerRequest, type HandlerResponse, statsHandler, statsResponse } from "./serve.js";
