import { formatStats, nanoseconds } from "../internal/stats-json.js";

/**
 * A snapshot of a {@link RoundRobin}: the results of Go's `Stats`.
 *
 * @group RoundRobin
 */
export interface RoundRobinStats {
  /** Resources that are idle, lent or being created. Above `capacity` for a while after a shrink. */
  size: number;
  /** The most resources the pool will create. */
  capacity: number;
  /** Idle resources. Room to create more does not count. */
  available: number;
  /** How many queued callers have been served. */
  waitCount: number;
  /** The milliseconds that those callers spent in the queue, in total. */
  waitTime: number;
  /** Milliseconds a resource may sit idle; 0 for no limit. */
  idleTimeout: number;
}

export function toJSON(stats: RoundRobinStats): string {
  return formatStats({
    Size: stats.size,
    Capacity: stats.capacity,
    Available: stats.available,
    WaitCount: stats.waitCount,
    WaitTime: nanoseconds(stats.waitTime),
    IdleTimeout: nanoseconds(stats.idleTimeout),
  });
}
