import { isolate } from "../internal/attempt.js";
import { warn } from "../internal/host.js";
import type { Owner } from "./base.js";
import type { Settings } from "./config.js";
import type { Session } from "./session.js";

/** Decides at a release, from what the server has said, whether the connection goes back or is closed. */
export class Returns {
  readonly #owner: Owner;
  readonly #settings: Settings;
  readonly #putBack: (session: Session) => void;
  #hasWarned = false;

  constructor(owner: Owner, settings: Settings, putBack: (session: Session) => void) {
    this.#owner = owner;
    this.#settings = settings;
    this.#putBack = putBack;
  }

  take(session: Session): void {
    const { connection, latest } = session;
    const { native } = this.#owner;
    session.isHeld = false;
    if (session.overdue !== undefined) return void native.evict(connection, { force: true });
    if (session.hasFoundReadOnly) return session.lease?.discard();

    // A COMMIT may be among the pending commands, so the report waits for the last of them. The connection does not.
    if (session.isBusy) latest?.once("end", () => session.isInTransaction(latest) && this.#report(session));
    else if (session.isInTransaction()) this.#report(session);

    const { config, rollbackOnRelease } = this.#settings;
    if (config.resetOnRelease) {
      // The loan lasts until the reset ends, but `loanTimeout` must not reach the commands of a released connection.
      native.renew(connection, 0);
      connection.reset((error) => (error ? connection.destroy() : this.#putBack(session)));
      return;
    }
    if (rollbackOnRelease && session.mayBeInTransaction)
      connection.rollback((error) => error && connection.destroy());
    this.#putBack(session);
  }

  #report({ connection }: Session): void {
    const { config, rollbackOnRelease } = this.#settings;
    if (this.#owner.listenerCount("openTransaction") > 0) {
      isolate(() => this.#owner.emit("openTransaction", connection));
    } else if (!this.#hasWarned && !rollbackOnRelease && !config.resetOnRelease) {
      this.#hasWarned = true;
      warn(
        "A mysql2 connection was released inside a transaction, which its next borrower joins. " +
          "End it before the release, or set rollbackOnRelease.",
        "POOLS_TS_OPEN_TRANSACTION",
      );
    }
  }
}
