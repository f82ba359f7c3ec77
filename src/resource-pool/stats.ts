import { formatStats, nanoseconds } from "../internal/stats-json.js";
import type { Lender } from "./lender.js";
import type { Lifecycle } from "./lifecycle.js";
import type { Settings } from "./settings.js";

/**
 * A snapshot of a {@link ResourcePool}. The first six fields are the results of Go's `Stats`.
 *
 * @group ResourcePool
 */
export interface ResourcePoolStats {
  /** The number of slots; 0 once `close` has been called. */
  capacity: number;
  /** Free slots, whether empty or holding an idle resource. */
  available: number;
  /** The most that `capacity` may be. */
  maxCap: number;
  /** How many times a queued caller has received a slot. */
  waitCount: number;
  /** The milliseconds that those callers spent in the queue, in total. */
  waitTime: number;
  /** Milliseconds a resource may sit idle; 0 for no limit. */
  idleTimeout: number;
  /** Open resources that the pool has not retired: `inUse + idle + checking`. */
  active: number;
  /** Resources on loan. */
  inUse: number;
  /** Resources ready to be lent. */
  idle: number;
  /** Factories running. */
  creating: number;
  /** Resources in `validate` or `reset`. */
  checking: number;
  /** Resources being closed. */
  closing: number;
  /** Callers queued for a slot. */
  waiting: number;
  /** Callers without a resource yet: `waiting`, and those whose resource is being checked or created. */
  pending: number;
  /** The `minIdle` option. */
  minIdle: number;
  /** Loans made since construction. */
  loans: number;
  /** Resources that the factory has made in time, since construction. */
  created: number;
  /** Factory failures and create timeouts since construction. */
  createErrors: number;
  /** Resources that the pool has closed, or begun to, since construction. */
  destroyed: number;
  /** Calls of `get`, `use` and `lease` that have timed out since construction. */
  timeouts: number;
  /** `leak` events since construction. */
  leaks: number;
}

export function readStats<T extends object>(
  settings: Settings<T>,
  life: Lifecycle<T>,
  lender: Lender<T>,
): ResourcePoolStats {
  const { free, capacity } = lender.slots;
  const { inUse, loans } = life.ledger;
  return {
    capacity: capacity.target,
    available: free.size,
    maxCap: settings.maxCap,
    waitCount: lender.waitCount,
    waitTime: lender.waitTime,
    idleTimeout: settings.idleTimeout,
    active: inUse + free.idle + life.checking,
    inUse,
    idle: free.idle,
    creating: life.gate.running,
    checking: life.checking,
    closing: life.closing,
    waiting: lender.waiters.size,
    pending: lender.waiters.size + lender.preparing.size,
    minIdle: settings.minIdle,
    loans,
    created: life.created,
    createErrors: life.createErrors,
    destroyed: life.destroyed,
    timeouts: lender.timeouts,
    leaks: lender.leaks?.reported ?? 0,
  };
}

export function toJSON(stats: ResourcePoolStats): string {
  return formatStats({
    Capacity: stats.capacity,
    Available: stats.available,
    MaxCapacity: stats.maxCap,
    WaitCount: stats.waitCount,
    WaitTime: nanoseconds(stats.waitTime),
    IdleTimeout: nanoseconds(stats.idleTimeout),
  });
}
