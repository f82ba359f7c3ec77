import type { PoolClient } from "pg";
import type { Lending } from "../core/index.js";
import { readClock } from "../internal/clock.js";
import { warn } from "../internal/host.js";
import type { Owner } from "./owner.js";
import type { Session } from "./session.js";

/** A server that stays read-only costs each slot no more than one connect in this time. */
const READ_ONLY_AGE_MS = 1000;

/** Decides at each release, from what the server has said, whether the client is closed or goes back. */
export class Returns {
  #firstReadOnlyClose = Infinity;
  #hasWarned = false;

  constructor(
    private readonly owner: Owner,
    private readonly lender: Lending<PoolClient>,
  ) {}

  release(session: Session, isBroken: boolean): void {
    if (isBroken || !session.isSound) return this.discard(session);
    const { client, errors, transaction } = session;
    const { allowOpenTransactions, allowExitOnIdle } = this.owner.config();
    const isQuiet = session.pending === 0;
    const isOpen = session.isInTransaction;
    const isReportable = isOpen && allowOpenTransactions !== true;
    const isAbandoned = isReportable && isQuiet && transaction.isBorrowers;
    if (isReportable) this.#report(session, isAbandoned);
    if (isAbandoned || (isQuiet && errors.foundReadOnly && this.#closesReadOnly(session)))
      return this.discard(session);
    if (allowExitOnIdle) session.holdProcess(false);
    if (isQuiet) errors.askedReadOnly = false;
    session.busySince = Infinity;
    session.closesAfterCursor = !isOpen && session.holdsPausedCursor;
    if (session.closesAfterCursor) this.lender.discard(client);
    else this.lender.put(client);
  }

  /** Closes a client without waiting for its queries. */
  discard(session: Session): void {
    session.giveUp();
    this.lender.discard(session.client);
  }

  #report({ client, transaction }: Session, isClosed: boolean): void {
    if (transaction.isReported) return;
    transaction.isReported = true;
    if (this.owner.announce("openTransaction", client) || this.#hasWarned) return;
    this.#hasWarned = true;
    const problem = isClosed
      ? "A pg client was released inside a transaction, so the pool closed it and the transaction was rolled " +
        "back. Send COMMIT or ROLLBACK before release()."
      : "A pg client has gone back to the pool inside a transaction, which other callers may join. Send BEGIN " +
        "on a client from pool.connect(), and await its COMMIT or ROLLBACK before release().";
    warn(`${problem} Listen for "openTransaction" to hear of each case.`, "POOLS_TS_OPEN_TRANSACTION");
  }

  /** A client opened since such a close shows that connecting again may not help, so it is kept until it is a second old. */
  #closesReadOnly({ openedAt }: Session): boolean {
    const now = readClock();
    if (openedAt >= this.#firstReadOnlyClose && now - openedAt < READ_ONLY_AGE_MS) return false;
    this.#firstReadOnlyClose = Math.min(this.#firstReadOnlyClose, now);
    return true;
  }
}
