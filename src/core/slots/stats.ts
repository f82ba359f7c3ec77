import { formatStats, nanoseconds } from "../../internal/stats-json.js";
import type { Callers } from "./callers.js";
import type { State } from "./state.js";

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
  /** Calls of `get`, `use` and `lease` that have timed out since construction, also by a signal whose reason is a
   * `TimeoutError`.
   */
  timeouts: number;
  /**
   * Callers whom the pool has refused with a `PoolError` since construction: for a timeout, a full queue, `shed` or
   * being closed. It is the sum of the metric `pools_ts.rejections`.
   */
  rejections: number;
  /** `leak` events since construction. */
  leaks: number;
  /**
   * Calls of `get`, `use` and `lease` since construction, except those with a bad argument or a signal that
   * had already aborted. Later Vitess: `GetCount`.
   */
  gets: number;
  /** Callers that the `shed` option has turned away since construction. */
  shed: number;
  /** Resources closed for `idleTimeout` since construction. Later Vitess: `IdleClosed`. */
  idleClosed: number;
  /** Resources closed for `maxLifetime` since construction. Later Vitess: `MaxLifetimeClosed`. */
  maxLifetimeClosed: number;
  /** Loans that left every slot lent, since construction. Later Vitess: `Exhausted`. */
  exhausted: number;
}

/** @internal */
export function readStats<T extends object>(state: State<T>, callers: Callers<T>): ResourcePoolStats {
  const { settings, capacity, free, loans, life, counters } = state;
  const { waitCount, waitTime, ...totals } = counters;
  return {
    capacity: capacity.size,
    available: free.size,
    maxCap: capacity.max,
    waitCount,
    waitTime,
    idleTimeout: settings.idleTimeout,
    active: state.active,
    inUse: loans.inUse,
    idle: free.idle,
    creating: state.creating,
    checking: state.checking,
    closing: life.closing,
    waiting: callers.waiting,
    pending: callers.pending,
    minIdle: settings.minIdle,
    loans: loans.total,
    ...totals,
  };
}

export function toJSON(stats: ResourcePoolStats, extended: boolean): string {
  return formatStats({
    Capacity: stats.capacity,
    Available: stats.available,
    ...(extended && { Active: stats.active, InUse: stats.inUse }),
    MaxCapacity: stats.maxCap,
    WaitCount: stats.waitCount,
    WaitTime: nanoseconds(stats.waitTime),
    IdleTimeout: nanoseconds(stats.idleTimeout),
    ...(extended && {
      IdleClosed: stats.idleClosed,
      MaxLifetimeClosed: stats.maxLifetimeClosed,
      Exhausted: stats.exhausted,
    }),
  });
}

/** What `console.log` shows of a pool. */
export function toSummary(name: string | undefined, isClosed: boolean, stats: ResourcePoolStats): object {
  const { capacity, inUse, idle, creating, checking, closing, waiting } = stats;
  return {
    ...(name !== undefined && { name }),
    capacity,
    inUse,
    idle,
    creating,
    checking,
    closing,
    waiting,
    isClosed,
  };
}
