/**
 * The small pools that Go services write by hand, each with semantics that `ResourcePool` does not have.
 *
 * @module pools-ts/patterns
 */
export { FixedPool, type FixedPoolStats } from "./fixed-pool.js";
export { ObjectPool, type ObjectPoolOptions } from "./object-pool.js";
export { OverflowPool, type OverflowPoolOptions, type OverflowPoolStats } from "./overflow-pool.js";
export { Runner, type RunnerOptions, type RunnerSignal, type RunnerTask } from "./runner.js";
export { type Submission, WorkPool, type WorkPoolStats } from "./work-pool.js";
