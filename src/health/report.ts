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

/** The pools to serve, by the name each gets in the body. For a `pools-ts/go` wrapper, give its `native`. */
export type NamedPools = Readonly<Record<string, StatsSource>>;

export interface Reply {
  readonly status: number;
  readonly headers: Record<string, string>;
  /** `null` in answer to HEAD. */
  readonly body: string | null;
}

export type Member = readonly [name: string, pool: StatsSource];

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

export function isAnswered(method = "GET"): boolean {
  return method === "GET" || method === "HEAD";
}

export function report(members: readonly Member[], method: string | undefined, ready = true): Reply {
  if (!isAnswered(method)) {
    return reply(405, `{"error": "method not allowed"}`, { allow: "GET, HEAD" });
  }
  const full = describe(members, ready);
  return method === "HEAD" ? { ...full, body: null } : full;
}

function describe(members: readonly Member[], ready: boolean): Reply {
  let status = ready ? 200 : 503;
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
    "content-length": String(utf8Length(body)),
    "cache-control": "no-store",
    "x-content-type-options": "nosniff",
    ...extra,
  };
  return { status, headers, body };
}

/** By hand, since jsdom has no `TextEncoder`. A lone surrogate is sent as the three bytes of U+FFFD. */
function utf8Length(text: string): number {
  let bytes = 0;
  for (const character of text) {
    const point = character.codePointAt(0) as number;
    bytes += point < 0x80 ? 1 : point < 0x800 ? 2 : point < 0x10000 ? 3 : 4;
  }
  return bytes;
}

function hasStats(value: unknown): boolean {
  return typeof (value as Partial<StatsSource> | null | undefined)?.statsJSON === "function";
}
