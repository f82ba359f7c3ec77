import { wrongType } from "../internal/checks.js";
import { show } from "../internal/errors.js";
import type { WaitOptions } from "../internal/wait-options.js";

/** Anything with `statsJSON()`: one of the pools, or an object of your own. */
export interface StatsSource {
  /** Returns one JSON value, which is served as it is. */
  statsJSON(): string;
  /** When true, the endpoint answers 503. */
  readonly isClosed?: boolean;
  /** When it rejects or is too slow, a readiness endpoint answers 503. */
  probe?(options: WaitOptions): unknown;
}

/** The same under Go's names: a wrapper of `pools-ts/go`, or a ported service's own object. */
export interface GoStatsSource {
  /** Returns one JSON value, which is served as it is. */
  StatsJSON(): string;
  /** When true, the endpoint answers 503. */
  IsClosed?(): boolean;
}

/**
 * The pools to serve, by the name each gets in the body. The object is read for each request, so a service that
 * reopens a pool can assign it again, or give a getter. `null` is a closed pool. A pool of `pools-ts/mysql2` is served by its `native`.
 */
export type NamedPools = Readonly<
  Record<string, StatsSource | GoStatsSource | Record<"native", StatsSource> | null>
>;

/** Any source, as far as it can be trusted. */
type Loose = Partial<StatsSource & GoStatsSource> & { stats?: unknown; native?: Loose | null };

/** One source under one set of names. Each call may throw. */
export interface Member {
  readonly name: string;
  json(): string;
  /** `stats()` as JSON, for a source that has it. */
  details(): string;
  isClosed(): boolean;
  probe(options: WaitOptions): unknown;
}

export function checkPools(pools: NamedPools): void {
  // A Map would pass for an object with no pools in it, and always report health.
  if (Object.prototype.toString.call(pools) !== "[object Object]" || hasStats(pools) || isDropIn(pools)) {
    throw wrongType("pools", "a plain object that names each pool, such as { db: pool }", pools);
  }
  for (const [name, pool] of Object.entries(pools)) {
    if (pool !== null && !hasStats(unwrap(pool)))
      throw wrongType(`pool ${show(name)}`, "an object with statsJSON()", pool);
  }
}

/** One that has become `null`, as a ported service's does between `Close` and `Open`, is closed. */
export function readMembers(pools: NamedPools): Member[] {
  return Object.keys(pools).map((name) => {
    const pool = (): Loose | null | undefined => unwrap(pools[name]);
    /** A Go wrapper is probed through the pool underneath. */
    const native = (source = pool()): Loose | null | undefined =>
      isNative(source) ? source : source?.native;
    const json = (source = pool()): string => {
      if (source === null || source === undefined) return "null";
      return isNative(source) ? source.statsJSON() : (source as GoStatsSource).StatsJSON();
    };
    return {
      name,
      json,
      details: (source = pool()) =>
        typeof source?.stats === "function"
          ? JSON.stringify((source as { stats(): unknown }).stats())
          : json(source),
      isClosed: (source = pool()) =>
        !source || source.IsClosed?.() === true || native(source)?.isClosed === true,
      probe: (options) => (pool()?.probe === undefined ? native() : pool())?.probe?.(options),
    };
  });
}

function isNative(value: unknown): value is StatsSource {
  return typeof (value as Loose | null | undefined)?.statsJSON === "function";
}

function hasStats(value: unknown): boolean {
  return isNative(value) || typeof (value as Loose | null | undefined)?.StatsJSON === "function";
}

function unwrap(source: Loose | null | undefined): Loose | null | undefined {
  return hasStats(source) ? source : (source?.native ?? source);
}

/** An object of pools may name one of them `native`, but it is no emitter. */
function isDropIn(value: object): boolean {
  return "native" in value && typeof (value as { emit?: unknown }).emit === "function";
}
