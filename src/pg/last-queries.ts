import type { PoolClient } from "pg";
import { Part } from "../core/index.js";
import { Alarm } from "../internal/alarm.js";
import { readClock } from "../internal/clock.js";
import type { Session } from "./session.js";

/** How long a client that is being closed has for its pending queries. A COMMIT takes far less. */
export const LAST_QUERIES_MS = 5000;

/** Waits for the pending queries of clients that are about to be closed or reset. */
export class LastQueries extends Part<PoolClient> {
  #poolClosedAt = Infinity;

  review(): void {
    if (this.state.capacity.closed) this.#poolClosedAt = Math.min(this.#poolClosedAt, readClock());
  }

  /**
   * Calls `then`, at once if it can, when `session` has no query pending or is given up. It is given up after `limit`
   * ms, 5 s after the pool is closed, or when a cursor that is all it holds has lain unread for `idleTimeout`.
   */
  wait(session: Session, limit: number, then: () => void): void {
    if (!session.isUnsettled) return then();
    const { settings, shared } = this.state;
    const since = readClock();
    const look = (): void => {
      const now = readClock();
      const lastAt = Math.min(since + limit, Math.max(since, this.#poolClosedAt) + LAST_QUERIES_MS);
      const unreadAt = Math.max(since, session.lastReadAt) + (settings.idleTimeout || Infinity);
      const isUnread = now >= unreadAt && session.holdsPausedCursor;
      if (now >= lastAt || isUnread || !session.isSound) return session.giveUp();
      // The pool may be closed at any time, so no two looks are further apart than the time that this leaves.
      alarm.set(Math.min(lastAt, now < unreadAt ? unreadAt : Infinity, now + LAST_QUERIES_MS));
    };
    // These deadlines keep the process alive while a caller or `end` waits, even if the socket does not.
    const alarm = new Alarm(shared.waits, look);
    const finish = (): void => {
      if (session.isUnsettled) return session.whenSettled(finish);
      alarm.set(Infinity);
      then();
    };
    // A cursor tells its reader of the last rows a turn late, and the reader may then send more.
    session.whenSettled(session.holdsPausedCursor ? () => setImmediate(finish) : finish);
    look();
  }
}
