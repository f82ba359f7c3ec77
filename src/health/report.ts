import type { Member } from "./sources.js";

export interface Reply {
  readonly status: number;
  readonly headers: Record<string, string>;
  /** `null` in answer to HEAD. */
  readonly body: string | null;
}

/** HAProxy's default check sends OPTIONS. */
const METHODS = ["GET", "HEAD", "OPTIONS"];

export function isAnswered(method = "GET"): boolean {
  return METHODS.includes(method);
}

/** For a service that is about to stop: a healthy reply becomes a 503. */
export function asDraining(reply: Reply): Reply {
  return reply.status === 200 ? { ...reply, status: 503 } : reply;
}

/** `failing` are the members whose probe has failed. */
export function report(
  members: readonly Member[],
  method: string | undefined,
  details: boolean,
  failing: readonly Member[] = [],
): Reply {
  if (!isAnswered(method)) {
    return reply(405, `{"error": "method not allowed"}`, { allow: METHODS.join(", ") });
  }
  const full = describe(members, details, failing);
  return method === "HEAD" ? { ...full, body: null } : full;
}

function describe(members: readonly Member[], details: boolean, failing: readonly Member[]): Reply {
  let isHealthy = true;
  const fields: string[] = [];
  for (const member of members) {
    try {
      const stats = details ? member.details() : member.json();
      JSON.parse(stats);
      const status = member.isClosed() ? "closed" : failing.includes(member) ? "failing" : "ok";
      isHealthy &&= status === "ok";
      fields.push(
        `${JSON.stringify(member.name)}: ${details ? `{"status": "${status}", "stats": ${stats}}` : stats}`,
      );
    } catch {
      // Throwing would end a `node:http` server. The error's own text is not for the network.
      return reply(500, `{"error": ${JSON.stringify(`statsJSON() of ${member.name} failed`)}}`);
    }
  }
  return reply(isHealthy ? 200 : 503, `{${fields.join(", ")}}`);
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
