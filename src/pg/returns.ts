import type { PoolClient } from "pg";
import type { Parts } from "../core/index.js";
import { readClock } from "../internal/clock.js";
import { Deadlines } from "../internal/deadlines.js";
import { warn } from "../internal/host.js";
import type { Borrower, ClientRequest } from "./borrower.js";
import { BusyClient } from "./busy-client.js";
import type { HeldClient, Holder } from "./held-client.js";
import type { Owner } from "./owner.js";
import { QueryTransaction } from "./query-transaction.js";
import type { Session } from "./session.js";

/** A server that stays read-only costs each slot no more than one connect in this time. */
const READ_ONLY_AGE_MS = 1000;

const NONE: readonly HeldClient[] = [];

export interface ReturnsOptions extends Pick<Holder, "parts" | "overdueAfter"> {
  readonly owner: Owner;
  readonly handOver: (session: Session, borrower: Borrower) => void;
}

/** Takes released clients back: each is lent again only once it is free of queries, and only if it is fit. */
export class Returns implements Holder {
  readonly parts: Parts<PoolClient>;
  readonly deadlines = new Deadlines();
  readonly overdueAfter: number;
  readonly held = new Map<Session, HeldClient>();
  readonly handOver: ReturnsOptions["handOver"];
  hasDiverged = false;
  #hasEnded = false;
  #firstReadOnlyClose = Infinity;
  #hasWarned = false;
  readonly #owner: Owner;

  constructor(options: ReturnsOptions) {
    ({ parts: this.parts, overdueAfter: this.overdueAfter, handOver: this.handOver } = options);
    this.#owner = options.owner;
  }

  /** The held clients that `pg.Pool` would have idle, in order of release. */
  get idle(): readonly HeldClient[] {
    return this.held.size === 0 ? NONE : [...this.held.values()].filter(({ isIdle }) => isIdle);
  }

  get isEnding(): boolean {
    return this.#hasEnded || this.parts.state.capacity.closed;
  }

  get aboveMin(): number {
    const { extension, settings } = this.parts.state;
    return (extension.size ?? Infinity) - settings.minSize;
  }

  allowsExit(): boolean {
    return Boolean(this.#owner.config().allowExitOnIdle);
  }

  release(session: Session, isBroken: boolean): void {
    if (isBroken) this.discard(session);
    else if (session.isUnsettled) new BusyClient(session, this).begin();
    else this.takeBack(session);
  }

  discard(session: Session): void {
    session.giveUp();
    this.parts.lender.discard(session.client);
  }

  /** Offers a caller the held client that pg would lend it. `null` if the caller must go to the core. */
  claim(request: ClientRequest): Promise<unknown> | null {
    if (this.held.size === 0) return null;
    const latest = this.idle.filter(({ isOnTop }) => isOnTop).at(-1);
    return latest === undefined ? null : latest.claim(request);
  }

  /** For `end`, while the core still has its free slots for the callers who wait for a busy client. */
  beginClosing(): void {
    this.#hasEnded = true;
    this.review();
  }

  /** Lets each held client act on the pool as it now is. */
  review(): void {
    for (const held of [...this.held.values()]) if (this.held.get(held.session) === held) held.review();
  }

  /** The loan of `session` has been revoked. */
  forget(session: Session): void {
    const held = this.held.get(session);
    if (held === undefined) return;
    held.leave();
    this.parts.changed();
  }

  takeBack(session: Session): void {
    const { client, errors } = session;
    if (errors.runsPastTimeout) return this.#closeUnlikePg(session);
    if (!session.isSound) return this.discard(session);
    if (session.isInTransaction && this.#owner.config().allowOpenTransactions !== true)
      return this.#leftOpen(session);
    if (errors.foundReadOnly && this.#closesReadOnly(session)) return this.#closeUnlikePg(session);
    // With one client left and nothing pending, this pool is as pg's would be.
    if (this.hasDiverged && this.parts.state.filled + this.parts.callers.pending === 1)
      this.hasDiverged = false;
    if (this.allowsExit()) session.holdProcess(false);
    session.busySince = Infinity;
    session.hasQueryTransaction = errors.askedReadOnly = false;
    this.parts.lender.put(client);
  }

  #closeUnlikePg(session: Session): void {
    this.hasDiverged = true;
    this.discard(session);
  }

  #leftOpen(session: Session): void {
    const isNews = !session.hasQueryTransaction;
    session.hasQueryTransaction = session.wasLentToQuery;
    if (session.wasLentToQuery) new QueryTransaction(session, this).begin();
    else this.#closeUnlikePg(session);
    if (!isNews || this.#owner.announce("openTransaction", session.client) || this.#hasWarned) return;
    this.#hasWarned = true;
    const problem = session.wasLentToQuery
      ? "pool.query has left a pg client inside a transaction, which unrelated calls of pool.query may join. " +
        "Send COMMIT or ROLLBACK on the client that sent BEGIN, from pool.connect()."
      : "A pg client was released inside a transaction, so the pool closed it and the transaction was rolled " +
        "back. Send COMMIT or ROLLBACK before release().";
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
