import type { PoolClient } from "pg";
import type { Parts } from "../core/index.js";
import { Alarm } from "../internal/alarm.js";
import { readClock } from "../internal/clock.js";
import { Deadlines } from "../internal/deadlines.js";
import { warn } from "../internal/host.js";
import type { Borrower } from "./borrower.js";
import { LAST_QUERIES_MS } from "./goodbyes.js";
import type { Owner } from "./owner.js";
import type { Session } from "./session.js";

/** A server that stays read-only costs each slot no more than one connect in this time. */
const READ_ONLY_AGE_MS = 1000;

/** A client that was released with queries pending. Its loan lasts, so that nothing cuts a COMMIT short. */
interface Settling {
  readonly session: Session;
  readonly releasedAt: number;
  readonly alarm: Alarm;
  /** When its queries are given up. */
  until: number;
  /** Whether `pg.Pool` would have it idle, and it has not been busy for so long that a caller should pass it over. */
  isIdle: boolean;
  /** The borrower to whom `pg.Pool` would have lent it. */
  next: Borrower | undefined;
}

export interface ReturnsOptions {
  readonly owner: Owner;
  readonly parts: Parts<PoolClient>;
  /** How long after its release a borrower may wait for a busy client. */
  readonly overdueAfter: number;
  /** Lets a borrower who has waited for one ask again. */
  readonly resume: (borrower: Borrower) => void;
}

/** Takes released clients back: each is lent again only once it is free of queries, and only if it is fit. */
export class Returns {
  /** In order of release. */
  readonly #settling = new Map<Session, Settling>();
  readonly #deadlines = new Deadlines();
  #firstReadOnlyClose = Infinity;
  #hasWarned = false;
  readonly #options: ReturnsOptions;

  constructor(options: ReturnsOptions) {
    this.#options = options;
  }

  /** The busy clients that `pg.Pool` would have idle, in order of release. */
  get idle(): readonly Settling[] {
    if (this.#settling.size === 0 || this.#options.parts.callers.queued > 0) return NONE;
    return [...this.#settling.values()].filter(({ isIdle }) => isIdle);
  }

  release(session: Session, isBroken: boolean): void {
    if (isBroken) this.discard(session);
    else if (session.isUnsettled) this.#wait(session);
    else this.#takeBack(session);
  }

  discard(session: Session): void {
    session.giveUp(false);
    this.#options.parts.lender.discard(session.client);
  }

  /** Has `borrower` wait for the busy client that pg would lend it, if there is one, so that no other is opened. */
  claim(borrower: Borrower): boolean {
    const latest = this.idle.at(-1);
    const { free } = this.#options.parts.state;
    // In a full pool, the first client to be free will do.
    if (latest === undefined || free.size === 0 || latest.releasedAt < (free.newest?.idleSince ?? 0))
      return false;
    latest.isIdle = false;
    latest.next = borrower;
    return true;
  }

  /** For `end`, before the pool refuses callers. */
  beginClosing(): void {
    for (const settling of [...this.#settling.values()]) {
      settling.until = Math.min(settling.until, readClock() + LAST_QUERIES_MS);
      this.#passOver(settling);
    }
  }

  /** The loan of `session` has ended in another way. */
  forget(session: Session): void {
    const settling = this.#settling.get(session);
    if (settling === undefined) return;
    this.#settling.delete(session);
    settling.alarm.set(Infinity);
    if (settling.next !== undefined) this.#options.resume(settling.next);
  }

  #wait(session: Session): void {
    const { parts, overdueAfter } = this.#options;
    const { settings, capacity } = parts.state;
    const releasedAt = readClock();
    const settling: Settling = {
      session,
      releasedAt,
      until:
        releasedAt + Math.min(settings.idleTimeout || Infinity, capacity.closed ? LAST_QUERIES_MS : Infinity),
      isIdle:
        session.entry !== undefined &&
        !capacity.closed &&
        parts.checker.wear(session.entry, releasedAt) === null,
      next: undefined,
      alarm: new Alarm(this.#deadlines, () =>
        readClock() >= settling.until ? session.giveUp(false) : this.#passOver(settling),
      ),
    };
    this.#settling.set(session, settling);
    settling.alarm.set(Math.min(releasedAt + overdueAfter, settling.until));
    session.whenSettled(() => {
      if (!this.#settling.delete(session)) return;
      settling.alarm.set(Infinity);
      this.#takeBack(session);
      if (settling.next !== undefined) this.#options.resume(settling.next);
    });
  }

  #passOver(settling: Settling): void {
    const { next } = settling;
    settling.isIdle = false;
    settling.next = undefined;
    if (this.#settling.has(settling.session)) settling.alarm.set(settling.until);
    if (next !== undefined) this.#options.resume(next);
  }

  #takeBack(session: Session): void {
    const { client } = session;
    const { owner, parts } = this.#options;
    const { allowOpenTransactions, allowExitOnIdle } = owner.config();
    const answers = session.isAlive && !session.isGivenUp;
    const isLeftOpen = answers && allowOpenTransactions !== true && session.isInTransaction;
    if (answers && !isLeftOpen && !(session.isReadOnly && this.#closesReadOnly(session))) {
      if (allowExitOnIdle === true) session.holdProcess(false);
      session.busySince = Infinity;
      return parts.lender.put(client);
    }
    this.discard(session);
    if (isLeftOpen && !owner.announce("openTransaction", client)) this.#warnOfTransaction();
  }

  /** A client opened since such a close shows that connecting again may not help, so it is kept until it is a second old. */
  #closesReadOnly({ openedAt }: Session): boolean {
    const now = readClock();
    if (openedAt >= this.#firstReadOnlyClose && now - openedAt < READ_ONLY_AGE_MS) return false;
    this.#firstReadOnlyClose = Math.min(this.#firstReadOnlyClose, now);
    return true;
  }

  #warnOfTransaction(): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    warn(
      "A pg client was released inside a transaction, so the pool closed it and the transaction was rolled " +
        'back. Send COMMIT or ROLLBACK before release(). Listen for "openTransaction" to hear of each case.',
      "POOLS_TS_OPEN_TRANSACTION",
    );
  }
}

const NONE: readonly Settling[] = [];
