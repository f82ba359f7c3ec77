import type { PoolClient } from "pg";
import type { Parts } from "../core/index.js";
import { readClock } from "../internal/clock.js";
import type { Arrivals } from "./arrivals.js";
import type { ClientRequest, Pending } from "./borrower.js";
import { OwnClientPolicy } from "./own-client-policy.js";
import type { Session } from "./session.js";

/** The counts and lists of `pg.Pool`, read from the books. Each list is a copy. */
export class PoolCounts {
  /** The clients that are connecting, lent or idle, in the order in which they were opened. */
  readonly open = new Set<Session>();

  constructor(
    private readonly parts: Parts<PoolClient>,
    private readonly arrivals: Arrivals,
  ) {}

  get totalCount(): number {
    return this.open.size;
  }

  get clients(): PoolClient[] {
    return Array.from(this.open, ({ client }) => client);
  }

  get idleCount(): number {
    return this.parts.state.free.idle;
  }

  get idle(): PoolClient[] {
    const idle: PoolClient[] = [];
    for (let entry = this.parts.state.free.oldest; entry !== null; entry = entry.next)
      idle.push(entry.resource);
    return idle;
  }

  /** As in pg, a caller for whom a client is connecting does not count. */
  get waitingCount(): number {
    const { policy, callers, state } = this.parts;
    const connecting = policy instanceof OwnClientPolicy ? policy.connecting.length : state.creating;
    return Math.max(callers.queued - connecting, 0) + this.arrivals.size;
  }

  get waiting(): Pending[] {
    const { callers } = this.parts;
    const queued = [...callers.listPromised(), ...callers.listWaiters()].map(
      ({ terms }) => (terms as ClientRequest).borrower,
    );
    const all = [...queued, ...this.arrivals.deferred];
    return all
      .slice(all.length - this.waitingCount)
      .map((borrower) => borrower?.pending ?? { callback: () => undefined });
  }

  /** Clients that have outlived their lifetime, and will be closed when they come back. */
  get expiredCount(): number {
    const now = readClock();
    return [...this.open].filter(
      ({ isLent, entry }) => isLent && entry !== undefined && entry.retiresAt <= now,
    ).length;
  }
}
