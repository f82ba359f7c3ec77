import { readClock } from "../../internal/clock.js";
import type { Entry } from "../slots/entry.js";
import { Part } from "../slots/part.js";

/**
 * Looks after idle resources in the background, on a timer that never keeps the process alive. Each has one
 * alarm for expiry, lifetime and keep-alive. A loan only moves those later, so it leaves the alarm as it is.
 */
export class Expiry<T extends object> extends Part<T> {
  /** The resources whose alarm is set. */
  readonly #watched = new Set<Entry<T>>();

  /** A resource has become idle. */
  parked(entry: Entry<T>): void {
    if (entry.alarm === null) this.#setAlarm(entry, entry.idleSince);
    else this.state.shared.upkeep.follow();
  }

  forget(entry: Entry<T>): void {
    this.state.shared.upkeep.cancel(entry.alarm);
    entry.alarm = null;
    this.#watched.delete(entry);
  }

  /** Drops the alarms of resources that are not idle. Each that comes back gets a new one. */
  prune(): void {
    for (const entry of this.#watched) if (!entry.isIdle) this.forget(entry);
  }

  setIdleTimeout(idleTimeout: number): void {
    const { settings, free } = this.state;
    settings.idleTimeout = idleTimeout;
    for (const entry of this.#watched) this.forget(entry);
    for (let entry = free.oldest; entry !== null; entry = entry.next) this.parked(entry);
  }

  #setAlarm(entry: Entry<T>, idleFrom: number): void {
    const { settings, shared, active } = this.state;
    const expiry = idleFrom + (settings.idleTimeout || Infinity);
    const due = Math.min(expiry, entry.offeredAt + (settings.keepAlive || Infinity), entry.retiresAt);
    if (due === Infinity) return;
    // A loan that ends with `put(null)` leaves its alarm behind, as the pool is not told whose it was.
    if (this.#watched.size > 2 * active) this.prune();
    this.#watched.add(entry);
    entry.alarm = shared.upkeep.add(due, { expire: () => this.#ring(entry, Math.max(readClock(), due)) });
  }

  #ring(entry: Entry<T>, now: number): void {
    this.forget(entry);
    if (!entry.isIdle) return;
    const slots = this.slots;
    const { settings, extension } = this.state;
    const { idleTimeout, keepAlive } = settings;
    const isStale = idleTimeout > 0 && now >= entry.idleSince + idleTimeout;
    const isOld = now >= entry.retiresAt;
    if (isOld || (isStale && !this.checker.spares(entry))) {
      if (extension.expired !== undefined) extension.expired(entry);
      else slots.retire(slots.take(entry), isOld ? "lifetime" : "idle", true);
    } else if (keepAlive > 0 && now >= entry.offeredAt + keepAlive) {
      // The timer may be a millisecond early, and `validate` must not take that for a resource in recent use.
      void slots.recheck(slots.take(entry), "recheck", (resource, context) =>
        settings.ping?.(resource, { ...context, idleTime: Math.max(context.idleTime, keepAlive) }),
      );
    } else {
      this.#setAlarm(entry, isStale ? now : entry.idleSince);
    }
  }
}
