import { attempt } from "../internal/attempt.js";
import { readClock } from "../internal/clock.js";
import { Deadlines } from "../internal/deadlines.js";
import { cancelQuery } from "./cancel.js";
import type { Owner } from "./owner.js";
import type { Session } from "./session.js";

/** A server that answers has closed its end by then, and one that does not must not keep a slot from callers. */
const GOODBYE_MS = 100;

/** How long a closing pool waits for the queries of a client that is not lent. A COMMIT takes far less. */
export const LAST_QUERIES_MS = 5000;

/**
 * Closes clients. It uses no promise: on Cloudflare Workers a promise, like a timer, dies with the request that
 * made it, and the slot would never be freed.
 */
export class Goodbyes {
  readonly #deadlines = new Deadlines();
  readonly #owner: Owner;

  constructor(owner: Owner) {
    this.#owner = owner;
  }

  /** Ends the goodbyes whose time is up, and times the rest afresh. For whoever is about to wait for them. */
  closeOverdue(): void {
    this.#deadlines.restart();
  }

  /** Calls `done` once, when the client's slot may be freed. Nobody waits for the queries of one that is given up. */
  close(session: Session, done: () => void): void {
    // These can only be the queries of a `connect` listener, on a client that was never lent.
    const giveUp = { expire: () => session.giveUp(false) };
    const deadline = session.isUnsettled ? this.#deadlines.add(readClock() + LAST_QUERIES_MS, giveUp) : null;
    session.whenSettled(() => {
      this.#deadlines.cancel(deadline);
      this.#sayGoodbye(session, done);
    });
  }

  #sayGoodbye(session: Session, done: () => void): void {
    let phase: "cancelling" | "ending" | "over" = "cancelling";
    const finish = (): void => {
      if (phase === "over") return;
      phase = "over";
      this.#deadlines.cancel(deadline);
      this.#deadlines.release();
      if (session.isAnnounced) this.#owner.announce("remove", session.client);
      done();
    };
    const end = (): void => {
      if (phase !== "cancelling") return;
      phase = "ending";
      const { ok } = attempt(() => session.end(finish)) as { ok: boolean };
      if (!ok || session.needsCancel) session.dropSocket();
      if (!ok) finish();
    };
    const deadline = this.#deadlines.add(readClock() + GOODBYE_MS, {
      expire() {
        end();
        session.dropSocket();
        finish();
      },
    });
    this.#deadlines.hold();
    // The cancel goes first, since PgBouncer forgets the key of a client that has gone.
    if (session.needsCancel) cancelQuery(session.client, () => this.#owner.newClient(), this.#deadlines, end);
    else end();
  }
}
