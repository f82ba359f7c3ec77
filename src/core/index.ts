// The engine of `ResourcePool` and `KeyedPool`. Nothing outside this folder imports another of its files.
export {
  Announcer,
  type DestroyReason,
  type Leak,
  type OpenLoan,
  type ResourcePoolEvents,
} from "./config/events.js";
export type * from "./config/options.js";
export * from "./config/settings.js";
export { Closer } from "./closer.js";
export { Core, type Lending } from "./core.js";
export type { Lease } from "./lease.js";
export type { Budget } from "./slots/budget.js";
export { Counters } from "./slots/counters.js";
export type { Entry } from "./slots/entry.js";
export { describeLoan } from "./slots/open-loans.js";
export { Shared } from "./slots/state.js";
export { type ResourcePoolStats, toJSON, toSummary } from "./slots/stats.js";
// For the layers that hand the core a policy or a part of their own.
export type { CreationPolicy } from "./creation/policy.js";
export type { Layer, Parts } from "./parts.js";
export { type Caller, carryOn } from "./slots/callers.js";
export type { Extension } from "./slots/extension.js";
export { Part } from "./slots/part.js";
