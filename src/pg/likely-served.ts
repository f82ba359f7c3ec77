import { readClock } from "../internal/clock.js";
import type { Session } from "./session.js";

/** A client that came back this recently is in circulation. One held longer may be held for good, as for LISTEN. */
const RECENTLY_MS = 1000;
/** Queries that go on this long without a release may never end, or may wait for the very caller in the queue. */
const LONGEST_QUERY_MS = 10_000;

/** Whether a caller is likely to get one of these clients soon, so that a failed connect need not reach it. */
export function isLikelyServed(sessions: Iterable<Session>): boolean {
  const now = readClock();
  let isLikely = false;
  for (const session of sessions) {
    const { entry } = session;
    if (entry === undefined || !session.isSound) continue;
    if (session.isBusy) session.busySince = Math.min(session.busySince, now);
    isLikely ||=
      now - entry.idleSince < RECENTLY_MS || (session.isBusy && now - session.busySince < LONGEST_QUERY_MS);
  }
  return isLikely;
}
