import type { PoolClient } from "pg";
import type { Parts } from "../core/index.js";
import { Alarm } from "../internal/alarm.js";
import { readClock } from "../internal/clock.js";
import type { Deadlines } from "../internal/deadlines.js";
import type { Borrower, ClientRequest } from "./borrower.js";
import type { Session } from "./session.js";

/** What a held client needs of its pool. */
export interface Holder {
  readonly parts: Parts<PoolClient>;
  /** These never keep the process alive. A held client's socket does, unless `allowsExit`. */
  readonly deadlines: Deadlines;
  /** How long a caller waits for one client before it takes any. */
  readonly overdueAfter: number;
  /** Every held client, in order of release. */
  readonly held: Map<Session, HeldClient>;
  readonly isEnding: boolean;
  /**
   * Whether a caller may have another client here than on pg: since a held client was wanted or came back, a connect
   * was given up, or a client was closed that pg would keep. Until the pool is down to one idle client, no query is
   * then cut short for idleness.
   */
  hasDiverged: boolean;
  /** How many clients the pool has beyond `min`. pg closes an idle one only if there are some. */
  readonly aboveMin: number;
  allowsExit(): boolean;
  /** Ends the core's loan of a client that has no query pending: it is lent again, if it is fit. */
  takeBack(session: Session): void;
  discard(session: Session): void;
  /** Gives a client to a borrower, within the core's loan. */
  handOver(session: Session, borrower: Borrower): void;
}

/** A released client that the core still counts as lent, since it is not ready for just any caller. */
export abstract class HeldClient {
  readonly session: Session;
  protected readonly holder: Holder;
  protected readonly releasedAt = readClock();
  protected readonly alarm: Alarm;
  /** The `turn` of the newest idle client at its release. */
  protected above: number;
  /** When pg's idle timer would fire, which pg sets only in a pool that is above `min`. */
  #idleUntil: number;

  constructor(session: Session, holder: Holder) {
    const { free, settings } = holder.parts.state;
    this.session = session;
    this.holder = holder;
    this.alarm = new Alarm(holder.deadlines, () => this.review());
    this.above = free.newest?.turn ?? 0;
    this.#idleUntil = holder.aboveMin > 0 ? this.releasedAt + (settings.idleTimeout || Infinity) : Infinity;
    holder.held.set(session, this);
  }

  /** Whether `pg.Pool` would have it idle. */
  abstract get isIdle(): boolean;

  /** Whether pg, which lends the client released last, would lend this one ahead of those that the core has idle. */
  get isOnTop(): boolean {
    return (this.holder.parts.state.free.newest?.turn ?? 0) <= this.above;
  }

  /** Called once, straight after the constructor. */
  abstract begin(): void;

  /** pg would lend it to this caller. Returns the caller's outcome, or `null` if the caller must take another. */
  abstract claim(request: ClientRequest): Promise<unknown> | null;

  /** Acts on the time, and on `end`. */
  abstract review(): void;

  /** It is no longer held. */
  leave(): void {
    this.holder.held.delete(this.session);
    this.alarm.set(Infinity);
  }

  /** When pg would close it, if nobody borrows it first. `ahead` other clients may have been closed by then. */
  protected idleUntil(now: number, ahead = 0): number {
    if (now >= this.#idleUntil && this.holder.aboveMin <= ahead) this.#idleUntil = Infinity;
    return this.#idleUntil;
  }

  /** Whether pg would have closed it for `maxUses` or its age. */
  protected isWorn(now: number): boolean {
    const { entry } = this.session;
    return entry === undefined || this.holder.parts.checker.wear(entry, now) !== null;
  }
}
