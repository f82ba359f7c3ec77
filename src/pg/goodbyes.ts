import { attempt } from "../internal/attempt.js";
import { readClock } from "../internal/clock.js";
import { Deadlines } from "../internal/deadlines.js";
import { cancelQuery } from "./cancel.js";
import { LAST_QUERIES_MS, type LastQueries } from "./last-queries.js";
import type { Owner } from "./owner.js";
import type { Session } from "./session.js";

/** A server that answers has closed its end by then, and one that does not must not keep a slot from callers. */
const GOODBYE_MS = 100;

/**
 * Closes clients. It uses no promise: on Cloudflare Workers a promise, like a timer, dies with the request that
 * made it, and the slot would never be freed.
 */
export class Goodbyes {
  readonly #deadlines = new Deadlines();
  /** The requests to cancel that are on their way. */
  #cancels = 0;
  readonly #awaitingCancels: (() => void)[] = [];
  readonly #owner: Owner;
  readonly #lastQueries: LastQueries;

  constructor(owner: Owner, lastQueries: LastQueries) {
    this.#owner = owner;
    this.#lastQueries = lastQueries;
  }

  /** Ends the goodbyes whose time is up, and times the rest afresh. For whoever is about to wait for them. */
  closeOverdue(): void {
    this.#deadlines.restart();
  }

  /** Calls `done` once, when the client's slot may be freed. Nobody waits for the queries of one that is given up. */
  close(session: Session, done: () => void): void {
    const limit = session.closesAfterCursor ? Infinity : LAST_QUERIES_MS;
    this.#lastQueries.wait(session, limit, () => this.#sayGoodbye(session, done));
  }

  /** A promise, if a request to cancel is still on its way. */
  whenCancelled(): Promise<void> | undefined {
    return this.#cancels === 0 ? undefined : new Promise((resolve) => this.#awaitingCancels.push(resolve));
  }

  #sayGoodbye(session: Session, done: () => void): void {
    const { needsCancel } = session;
    let isFreed = false;
    const freeSlot = (): void => {
      if (isFreed) return;
      isFreed = true;
      this.#deadlines.cancel(deadline);
      this.#deadlines.release();
      if (session.announcedAt !== undefined) this.#owner.announce("remove", session.client);
      done();
    };
    const end = (): void => {
      const { ok } = attempt(() => session.end(freeSlot)) as { ok: boolean };
      if (!ok || needsCancel) session.dropSocket();
      if (!ok) freeSlot();
    };
    const deadline = this.#deadlines.add(readClock() + GOODBYE_MS, {
      expire() {
        // The slot is freed on time, but the socket outlives it while a cancel or a pipeline needs it.
        if (!needsCancel && !session.finishesBeforeEnd) session.dropSocket();
        freeSlot();
      },
    });
    this.#deadlines.hold();
    // The cancel goes first, since PgBouncer forgets the key of a client that has gone.
    if (needsCancel) this.#cancel(session, end);
    else end();
  }

  #cancel(session: Session, then: () => void): void {
    this.#cancels++;
    cancelQuery(
      session,
      () => this.#owner.newClient(),
      this.#deadlines,
      () => {
        then();
        if (--this.#cancels === 0) for (const resolve of this.#awaitingCancels.splice(0)) resolve();
      },
    );
  }
}
