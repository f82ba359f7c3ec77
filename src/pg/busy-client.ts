import type { PoolClient } from "pg";
import { type Caller, carryOn } from "../core/index.js";
import { readClock } from "../internal/clock.js";
import type { ClientRequest } from "./borrower.js";
import { LAST_QUERIES_MS } from "./goodbyes.js";
import { HeldClient } from "./held-client.js";

/**
 * A client that was released with queries pending. The caller to whom pg would have lent it waits for it until it is
 * far overdue, and so sees its writes. Its queries are cut short no sooner than pg would cut them short.
 */
export class BusyClient extends HeldClient {
  /** Whether pg would have lent it again, after which neither its idle timer nor `end` would close it. */
  #isClaimed = false;
  /** The caller who is waiting for this very client. */
  #next: Caller<PoolClient> | undefined;
  readonly #isRetiring = this.isWorn(this.releasedAt);
  /** When it was first seen in a pool that is ending. */
  #endedAt = Infinity;

  get isIdle(): boolean {
    return !this.#isClaimed && !this.#isRetiring && this.#endedAt === Infinity;
  }

  begin(): void {
    const { callers } = this.holder.parts;
    const waiter = this.#isRetiring ? null : callers.firstWaiter;
    if (waiter !== null) this.#isClaimed = this.holder.hasDiverged = true;
    // For a waiter who had room, pg would be opening a client.
    if (waiter !== null && (waiter.terms as ClientRequest).borrower?.hadRoom !== true) {
      callers.shiftWaiter(this.releasedAt);
      // On pg its wait would be over, so its timeout counts afresh.
      waiter.resolve(this.#keepFor({ ...waiter.terms, startedAt: this.releasedAt }));
    }
    this.review();
    this.session.whenSettled(() => {
      if (this.holder.held.get(this.session) !== this) return;
      this.leave();
      this.holder.hasDiverged = true;
      this.holder.takeBack(this.session);
      this.holder.parts.changed();
    });
  }

  claim(request: ClientRequest): Promise<PoolClient> | null {
    this.#isClaimed = this.holder.hasDiverged = true;
    const loan = readClock() < this.#overdueAt ? this.#keepFor(request) : null;
    this.review();
    return loan;
  }

  review(): void {
    const { session, holder } = this;
    const now = readClock();
    if (holder.isEnding) this.#endedAt = Math.min(this.#endedAt, now);
    const closesAt = Math.min(this.#pgClosesAt(now), session.holdsUnreadCursor ? this.#unreadAt : Infinity);
    if (now >= closesAt) return session.giveUp();
    // Nobody may ever read a cursor to its end, whereas any other query ends by itself.
    if (holder.allowsExit()) session.holdProcess(!this.isIdle || !session.holdsOnlyCursor);
    const looksAgainAt = this.#unreadAt > now ? this.#unreadAt : now + this.#idleTimeout;
    this.alarm.set(Math.min(closesAt, looksAgainAt, now < this.#overdueAt ? this.#overdueAt : Infinity));
    if (now >= this.#overdueAt && this.#requeue()) holder.parts.changed();
  }

  override leave(): void {
    super.leave();
    this.#requeue();
  }

  get #overdueAt(): number {
    return Math.min(this.releasedAt + this.holder.overdueAfter, this.#endedAt);
  }

  get #idleTimeout(): number {
    return this.holder.parts.state.settings.idleTimeout || Infinity;
  }

  get #unreadAt(): number {
    return Math.max(this.releasedAt, this.session.lastReadAt) + this.#idleTimeout;
  }

  /** Where pg would close it at once, for `end`, `maxUses` or its age, its queries first get time to finish. */
  #pgClosesAt(now: number): number {
    if (this.#isClaimed) return Infinity;
    const atEnd = this.#endedAt + LAST_QUERIES_MS;
    // Its queries might be on another client there, with another idle timer.
    if (this.holder.hasDiverged) return atEnd;
    const grace = this.#idleTimeout === Infinity ? LAST_QUERIES_MS : this.#idleTimeout;
    const wornAt = this.#isRetiring ? this.releasedAt : (this.session.entry?.retiresAt ?? Infinity);
    return Math.min(this.idleUntil(now, this.holder.parts.state.free.idle), wornAt + grace, atEnd);
  }

  #keepFor(request: ClientRequest): Promise<PoolClient> {
    this.#next = this.holder.parts.callers.prepare(request);
    return this.#next.promise;
  }

  /** Puts the caller who waits for it at the head of the queue, and says whether there was one. */
  #requeue(): boolean {
    const next = this.#next;
    this.#next = undefined;
    if (next?.leave() !== true) return false;
    const request = { ...carryOn(next), priority: Math.max(next.terms.priority, 1) };
    next.resolve(this.holder.parts.callers.enqueueAhead(request).promise);
    return true;
  }
}
