// The engine of `ResourcePool` and `KeyedPool`. Nothing outside this folder imports another of its files.
export { Announcer, type DestroyReason, type Leak, type ResourcePoolEvents } from "./config/events.js";
export type * from "./config/options.js";
export * from "./config/settings.js";
export { Core, type Lending } from "./core.js";
export { lookInterval } from "./creation/demand.js";
export type { Lease } from "./lease.js";
export type { Budget } from "./slots/budget.js";
export { Counters } from "./slots/counters.js";
export type { Entry } from "./slots/entry.js";
export { Shared } from "./slots/state.js";
export { type ResourcePoolStats, toJSON, toSummary } from "./slots/stats.js";
