import { after } from "../internal/attempt.js";
import { readClock } from "../internal/clock.js";
import { type Deadline, Deadlines } from "../internal/deadlines.js";
import type { Entry } from "./entry.js";
import type { Lifecycle } from "./lifecycle.js";
import { Refiller } from "./refiller.js";
import type { Settings } from "./settings.js";
import type { Slots } from "./slots.js";

/** Looks after idle resources in the background, on a timer that never keeps the process alive. */
export class Housekeeper<T extends object> {
  readonly refiller: Refiller<T> | undefined;
  readonly #chores = new Deadlines({ lingers: true });
  /** One appointment serves `idleTimeout` for the whole pool, as idle resources are in order of age. */
  #sweep: Deadline | null = null;
  readonly #usesAlarms: boolean;
  readonly #settings: Settings<T>;
  readonly #life: Lifecycle<T>;
  readonly #slots: Slots<T>;

  constructor(settings: Settings<T>, life: Lifecycle<T>, slots: Slots<T>, waits: Deadlines) {
    this.#settings = settings;
    this.#life = life;
    this.#slots = slots;
    this.#usesAlarms = settings.maxLifetime > 0 || settings.keepAlive > 0;
    this.refiller = settings.minIdle > 0 ? new Refiller(settings.minIdle, life, slots, waits) : undefined;
  }

  /** A resource has become idle. */
  parked(entry: Entry<T>, now: number): void {
    if (this.#sweep === null && this.#settings.idleTimeout > 0) this.#planSweep();
    if (this.#usesAlarms) this.#setAlarm(entry, now);
    this.refiller?.review();
  }

  /** A resource has stopped being idle. */
  taken(entry: Entry<T>): void {
    if (entry.alarm !== null) {
      this.#chores.cancel(entry.alarm);
      entry.alarm = null;
    }
    this.refiller?.reviewSoon();
  }

  setIdleTimeout(idleTimeout: number): void {
    this.#settings.idleTimeout = idleTimeout;
    this.#planSweep();
  }

  /** Closing takes every idle resource and parks no more, so no alarm outlives this. */
  close(): void {
    this.#chores.cancel(this.#sweep);
    this.#chores.stop();
    this.refiller?.close();
  }

  #idleEnd(entry: Entry<T> | null): number {
    return entry === null ? Infinity : entry.idleSince + (this.#settings.idleTimeout || Infinity);
  }

  #planSweep(): void {
    this.#chores.cancel(this.#sweep);
    this.#sweep = this.#chores.add(this.#idleEnd(this.#slots.free.oldest), {
      expire: () => this.#runSweep(),
    });
  }

  #runSweep(): void {
    const slots = this.#slots;
    const now = readClock();
    while (this.#idleEnd(slots.free.oldest) <= now) {
      slots.retire(slots.take(slots.free.oldest as Entry<T>), "idle", true);
    }
    this.#planSweep();
  }

  #setAlarm(entry: Entry<T>, now: number): void {
    const { keepAlive } = this.#settings;
    // Background checks shuffle the idle resources, so with them each watches its own idle time too.
    const due = keepAlive > 0 ? Math.min(now + keepAlive, this.#idleEnd(entry)) : Infinity;
    entry.alarm = this.#chores.add(Math.min(due, entry.retiresAt), { expire: () => this.#ring(entry) });
  }

  #ring(entry: Entry<T>): void {
    const slots = this.#slots;
    const now = readClock();
    slots.take(entry);
    if (now >= entry.retiresAt) slots.retire(entry, "lifetime", true);
    else if (now >= this.#idleEnd(entry)) slots.retire(entry, "idle", true);
    else this.#keepAlive(entry);
  }

  #keepAlive(entry: Entry<T>): void {
    const { refiller } = this;
    // Counted as on its way back, so that checking a resource does not set off the creation of another.
    if (refiller) refiller.expected++;
    void after(this.#life.validate(entry), (failure) => {
      if (refiller) refiller.expected--;
      const reason = failure ?? this.#life.wear(entry);
      if (reason === null) this.#slots.offer(entry, "keepAlive");
      else this.#slots.retire(entry, reason, true);
      refiller?.review();
    });
  }
}
