// The engine of `ResourcePool` and `KeyedPool`. Nothing outside this folder imports another of its files.
export type { DestroyReason, Leak, OpenLoan, ResourcePoolEvents } from "./config/events.js";
export type * from "./config/options.js";
export type { Lease } from "./lease.js";
export type { ResourcePoolStats } from "./slots/stats.js";

// The build leaves what follows, and so the rest of the core, out of the declarations that it ships.

/** @internal */
export { Closer } from "./closer.js";
/** @internal */
export { Announcer } from "./config/events.js";
/** @internal */
export * from "./config/settings.js";
/** @internal */
export { Core, type Lending } from "./core.js";
/** @internal */
export { BasePolicy, type CreationPolicy } from "./creation/policy.js";
/** @internal */
export type { Layer, Parts } from "./parts.js";
/** @internal */
export { type Borrowing, ReplacedGet } from "./replaced-get.js";
/** @internal */
export type { Budget } from "./slots/budget.js";
/** @internal */
export { type Caller, carryOn } from "./slots/callers.js";
/** @internal */
export { Counters } from "./slots/counters.js";
/** @internal */
export type { Entry } from "./slots/entry.js";
/** @internal */
export type { Extension } from "./slots/extension.js";
/** @internal */
export { describeLoan, OldestLoan } from "./slots/open-loans.js";
/** @internal */
export { Part } from "./slots/part.js";
/** @internal */
export { Shared } from "./slots/state.js";
/** @internal */
export { toJSON, toSummary } from "./slots/stats.js";
