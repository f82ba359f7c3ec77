import type { PoolClient } from "pg";
import type { Caller } from "../core/index.js";
import { readClock } from "../internal/clock.js";
import type { Borrower, ClientRequest } from "./borrower.js";
import { HeldClient } from "./held-client.js";

const borrowerOf = ({ terms }: Caller<PoolClient>): Borrower | undefined => (terms as ClientRequest).borrower;
const isQuery = (caller: Caller<PoolClient>): boolean => borrowerOf(caller)?.isQuery === true;

/**
 * A client that `pool.query` has left in a transaction. As in pg it serves later calls of `pool.query`, until it is
 * closed as any idle client is. No borrower of `connect` gets it: one who finds no other slot has it closed, once
 * that borrower is far overdue.
 */
export class QueryTransaction extends HeldClient {
  readonly isIdle = true;

  begin(): void {
    const { callers } = this.holder.parts;
    if (this.holder.allowsExit()) this.session.holdProcess(false);
    const first = callers.firstWaiter;
    if (first !== null && !isQuery(first)) this.#passedOver();
    const waiter = first === null || isQuery(first) ? first : callers.listWaiters().find(isQuery);
    if (!waiter || this.#mustClose(this.releasedAt, waiter === first)) return this.review();
    waiter.leave();
    waiter.resolve(this.session.client);
    this.#lend(borrowerOf(waiter) as Borrower);
    this.holder.parts.changed();
  }

  claim({ borrower }: ClientRequest): Promise<unknown> | null {
    if (borrower?.isQuery === true && !this.isWorn(readClock())) {
      this.#lend(borrower);
      return Promise.resolve();
    }
    this.#passedOver();
    // By then the caller has another client, or has queued.
    this.alarm.set(readClock());
    return null;
  }

  review(): void {
    const { session, holder } = this;
    const now = readClock();
    if (holder.isEnding || !session.isSound || now >= this.idleUntil(now) || this.#mustClose(now, false)) {
      this.leave();
      return holder.discard(session);
    }
    // The process must last until a waiter has this slot.
    if (holder.allowsExit()) session.holdProcess(this.#overdueAt < Infinity);
    this.alarm.set(Math.min(this.idleUntil(now), this.#overdueAt, session.entry?.retiresAt ?? Infinity));
  }

  /** When the first in the queue will have waited too long. */
  get #overdueAt(): number {
    return this.holder.parts.callers.waitingSince + this.holder.overdueAfter;
  }

  #mustClose(now: number, servesFirstWaiter: boolean): boolean {
    return this.isWorn(now) || (!servesFirstWaiter && now >= this.#overdueAt);
  }

  /** On pg, that borrower would have released this client, and not the one that it gets here. */
  #passedOver(): void {
    this.above = Infinity;
    this.holder.hasDiverged = true;
  }

  #lend(borrower: Borrower): void {
    this.leave();
    this.session.entry?.countUse();
    this.holder.handOver(this.session, borrower);
  }
}
