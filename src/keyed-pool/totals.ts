import { Counters, type ResourcePoolStats } from "../core/index.js";

/**
 * A snapshot of a {@link KeyedPool}, or of one of its keys. A key's counts start again when it has been
 * forgotten; those of the whole pool do not.
 *
 * @group KeyedPool
 */
export interface KeyedPoolStats extends ResourcePoolStats {
  /** Keys that have a resource, a waiter or a backoff running. */
  keys: number;
}

/** A class, since adding fields to a spread object makes `stats` some twenty times slower on Node 20. @internal */
class Zeros extends Counters {
  active = 0;
  inUse = 0;
  idle = 0;
  creating = 0;
  checking = 0;
  closing = 0;
  waiting = 0;
  pending = 0;
  loans = 0;
}

/** The statistics that add up over keys. @internal */
export type Sums = Record<keyof Zeros, number>;

/** @internal */
export function noSums(): Sums {
  return new Zeros();
}

/** @internal */
export function addTo(sums: Sums, stats: Sums): void {
  for (const name of Object.keys(sums) as (keyof Sums)[]) sums[name] += stats[name];
}
