import { wrongType } from "../internal/checks.js";
import { show } from "../internal/errors.js";

/** Anything with `statsJSON()`: a `ResourcePool`, `RoundRobin` or `Numbered`, or an object of your own. */
export interface StatsSource {
  /** Returns one JSON value, which is served as it is. */
  statsJSON(): string;
  /** When true, the endpoint answers 503. */
  readonly isClosed?: boolean;
}

/** The pools to serve, by the name each gets in the body. For a `pools-ts/go` wrapper, give its `native`. */
export type NamedPools = Readonly<Record<string, StatsSource>>;

export interface Reply {
  readonly status: number;
  readonly headers: Record<string, string>;
  /** `null` in answer to HEAD. */
  readonly body: string | null;
}

type Member = readonly [name: string, pool: StatsSource];

export function readPools(pools: NamedPools): Member[] {
  // A Map would pass for an object with no pools in it, and always report health.
  if (Object.prototype.toString.call(pools) !== "[object Object]" || hasStats(pools)) {
    throw wrongType("pools", "a plain object that names each pool, such as { db: pool }", pools);
  }
  const members = Object.entries(pools);
  for (const [name, pool] of members) {
    if (hasStats(pool)) continue;
    const hint = hasStats((pool as { native?: unknown } | null)?.native) ? " (pass its .native)" : "";
    throw wrongType(`pool ${show(name)}`, `an object with statsJSON()${hint}`, pool);
  }
  return members;
}

export function report(members: readonly Member[], method = "GET"): Reply {
  if (method !== "GET" && method !== "HEAD") {
    return reply(405, `{"error": "method not allowed"}`, { allow: "GET, HEAD" });
  }
  const full = describe(members);
  return method === "HEAD" ? { ...full, body: null } : full;
}

function describe(members: readonly Member[]): Reply {
  let status = 200;
  const fields: string[] = [];
  for (const [name, pool] of members) {
    try {
      const stats = pool.statsJSON();
      JSON.parse(stats);
      fields.push(`${JSON.stringify(name)}: ${stats}`);
      if (pool.isClosed === true) status = 503;
    } catch {
      // Throwing would end a `node:http` server. The error's own text is not for the network.
      return reply(500, `{"error": ${JSON.stringify(`statsJSON() of ${name} failed`)}}`);
    }
  }
  return reply(status, `{${fields.join(", ")}}`);
}

function reply(status: number, body: string, extra?: Record<string, string>): Reply {
  const headers = {
    "content-type": "application/json",
    "content-length": String(new TextEncoder().encode(body).length),
    "cache-control": "no-store",
    "x-content-type-options": "nosniff",
    ...extra,
  };
  return { status, headers, body };
}

function hasStats(value: unknown): boolean {
  return typeof (value as Partial<StatsSource> | null | undefined)?.statsJSON === "function";
}
