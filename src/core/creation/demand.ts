import { Alarm } from "../../internal/alarm.js";
import { readClock } from "../../internal/clock.js";
import { Part } from "../slots/part.js";

/** A look costs a queue that is not draining this share of a create, on top of the create itself. */
const LOOKS_IN_A_CREATE = 10;
/** No timer is shorter than a millisecond, so a create quicker than this is not worth a look first. */
const QUICK_CREATE_MS = 2;
/** Queues further apart than this, or than `idleTimeout`, would not find what was opened for the last. */
const RECURS_WITHIN_MS = 60_000;

/** How long to watch a queue, or an idle resource, before acting on it. 0 if creates are too quick for that. */
export function lookInterval(createTime: number): number {
  return createTime < QUICK_CREATE_MS ? 0 : createTime / LOOKS_IN_A_CREATE;
}

/**
 * How many resources the queue needs, with background creation. One create begins as soon as anyone queues,
 * and twice as many each time that the queue comes back. Then it watches the queue for a tenth of a usual
 * create, and asks for the part of it that will not have drained by the time a create ends.
 */
export class Demand<T extends object> extends Part<T> {
  /** Creates that the last look asked for, and that have not begun. */
  #wanted = 0;
  readonly #look = new Alarm(this.state.shared.waits, () => this.#decide());
  #watchingSince = 0;
  /** The longest that the queue has been since then. */
  #peak = 0;
  /** The creates that this queue may have running without a look, and the most of those that it needed. */
  #eager = 1;
  #eagerNeeded = 0;
  /** When the last queue that was watched ended; `null` while one lasts. */
  #endedAt: number | null = -Infinity;

  /** How many creates should begin now, if somebody is queued. If none, a look is due or enough are running. */
  measure(): number {
    const { active, expected, createTimes } = this.state;
    const { queued, promised } = this.callers;
    const uncovered = queued - expected;
    const interval = lookInterval(createTimes.usual);
    // With no resource that could come back, there is nothing to watch for.
    if (uncovered <= 0 || active === 0 || interval === 0) {
      this.rest();
      return Math.max(uncovered, 0);
    }
    if (this.#endedAt !== null) this.#beginQueue(this.#endedAt);
    this.#eagerNeeded = Math.max(this.#eagerNeeded, Math.min(this.#eager, queued));
    if (this.#wanted === 0) this.#watch(interval);
    // A caller whose resource failed its check has waited for that already.
    return Math.min(Math.max(this.#wanted, this.#eager - expected, promised - expected), uncovered);
  }

  /** A create, or a conversion in its place, has begun. */
  met(): void {
    if (this.#wanted > 0) this.#wanted--;
  }

  /** Stops watching, since nobody is queued or no create could begin. */
  rest(): void {
    const { queued } = this.callers;
    if (queued <= this.state.expected) this.#wanted = 0;
    if (queued === 0) this.#endedAt ??= readClock();
    this.#look.set(Infinity);
  }

  #beginQueue(lastEndedAt: number): void {
    const { expected, settings } = this.state;
    this.#endedAt = null;
    // While the creates for the last queue are running, this is still that queue.
    if (expected > 0) return;
    const recurs = readClock() - lastEndedAt < Math.min(settings.idleTimeout || Infinity, RECURS_WITHIN_MS);
    this.#eager = recurs ? 2 * this.#eagerNeeded : 1;
    this.#eagerNeeded = 1;
  }

  /** The look moves with the usual time, so that a quick create cuts short one planned after a slow one. */
  #watch(interval: number): void {
    if (!this.#look.isSet) {
      this.#peak = 0;
      this.#watchingSince = readClock();
    }
    this.#peak = Math.max(this.#peak, this.callers.queued);
    this.#look.set(this.#watchingSince + interval);
  }

  #decide(): void {
    const { expected, createTimes } = this.state;
    const { queued } = this.callers;
    // Measured from the peak, so a burst that has stopped arriving drains, and a steady stream does not.
    const drainRate = Math.max(this.#peak - queued, 0) / (readClock() - this.#watchingSince);
    this.#wanted = Math.max(Math.ceil(queued - drainRate * createTimes.usual) - expected, 0);
    this.parts.changed();
  }
}
