// The engine of `ResourcePool` and `KeyedPool`. Nothing outside this folder imports another of its files.
//
// Its words:
// - Slot: room for one resource. It is free (empty, or holding an idle resource) or taken.
// - Resource: what the factory makes. Its entry is all that the pool keeps about it. It is idle while in a free slot.
// - Loan: a resource's time with one borrower.
// - Caller: a `get` that has no resource yet. It is a waiter (found nothing free), promised (its resource failed a
//   check, so it goes first) or preparing (holds a slot for its own check or create).
// - Offer: to give back a slot with its resource, for whoever is next.
// - Retire: to close a resource for good, and then free its slot.
// - Budget: the room that the keys of a `KeyedPool` share. Each key is a subpool: a whole core, which asks the budget
//   before it creates. `keyed-pool/reserve.ts` and `fairness.ts` decide which key gets room.
// - `Parts`: the objects of one core, and the wiring between them. `Core` extends it.
// - `Layer`: what `go/` or `pg/` hands the core beside the options: a policy, an extension and a few hooks.
// - `Extension`: a layer's own part, which the core calls at fixed points, such as a return or an expiry.
//
// One `get`:
// 1. `ResourcePool.get` passes checked options to `lender.ts`, which lends an idle resource if there is one.
// 2. Otherwise it asks the creation policy. With Go's, a caller who finds an empty slot and no queue runs the factory.
// 3. Any other caller queues, and `Parts.changed` lets each part act. The background policy then asks `demand.ts` how
//    many creates the queue needs.
// 4. A resource that was made or checked for one caller goes to it, through `Slots.deliver`. Any other reaches
//    `Slots.offer`, which gives it to a pending shrink, else to the first caller, else to a pending `close`, else to the
//    idle ones.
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
