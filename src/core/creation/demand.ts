import { Alarm } from "../../internal/alarm.js";
import { readClock } from "../../internal/clock.js";
import { Part } from "../slots/part.js";

/** Watch the queue for a tenth of the usual create time before opening more. Longer would delay callers. */
const SAMPLES_PER_CREATE = 10;
/** No timer is shorter than a millisecond, so a create quicker than this begins without a sample. */
const QUICK_CREATE_MS = 2;
/** Queues further apart than this, or than `idleTimeout`, would not find what was opened for the last. */
const RECURS_WITHIN_MS = 60_000;

/**
 * How many creates the queue needs, with background creation. One begins as soon as anyone queues, and twice
 * as many each time that a queue recurs. The rest wait for a sample of how fast the queue drains, and cover the
 * callers who would still be queued when a create ends.
 */
export class Demand<T extends object> extends Part<T> {
  /** Creates that the latest sample asked for, and that have not begun. */
  #requested = 0;
  readonly #sampleEnd = new Alarm(this.state.shared.waits, () => this.#finishSample());
  #sampleStart = 0;
  /** The longest that the queue has been during the sample. */
  #peak = 0;
  /** How many creates this queue may have running without a sample, and the most of those that it has needed. */
  #immediate = 1;
  #immediateNeeded = 0;
  /** When the previous queue emptied; `null` while there is a queue. */
  #queueEndedAt: number | null = -Infinity;

  /** How many creates should begin now, given that somebody is queued. */
  measure(): number {
    const { active, expected, createTimes } = this.state;
    const { queued } = this.callers;
    const uncovered = queued - expected;
    // A queue cannot drain unless a resource may come back.
    if (uncovered <= 0 || active === 0 || createTimes.usual < QUICK_CREATE_MS) {
      this.stopSampling();
      return Math.max(uncovered, 0);
    }
    if (this.#queueEndedAt !== null) this.#beginQueue(this.#queueEndedAt);
    this.#immediateNeeded = Math.max(this.#immediateNeeded, Math.min(this.#immediate, queued));
    if (this.#requested === 0) this.#sample(createTimes.usual / SAMPLES_PER_CREATE);
    return Math.min(Math.max(this.#requested, this.#immediate - expected), uncovered);
  }

  /** A create, or a conversion in its place, has begun. */
  createBegan(): void {
    if (this.#requested > 0) this.#requested--;
  }

  /** For when nobody is queued, or no create could begin. */
  stopSampling(): void {
    const { queued } = this.callers;
    if (queued <= this.state.expected) this.#requested = 0;
    if (queued === 0) this.#queueEndedAt ??= readClock();
    this.#sampleEnd.set(Infinity);
  }

  #beginQueue(previousEndedAt: number): void {
    const { expected, settings } = this.state;
    this.#queueEndedAt = null;
    // While the creates for the previous queue are running, this counts as the same queue.
    if (expected > 0) return;
    const gap = readClock() - previousEndedAt;
    const recurs = gap < Math.min(settings.idleTimeout || Infinity, RECURS_WITHIN_MS);
    this.#immediate = recurs ? 2 * this.#immediateNeeded : 1;
    this.#immediateNeeded = 1;
  }

  /** The end is set again each time, so that a quick create shortens a sample that began after a slow one. */
  #sample(interval: number): void {
    if (!this.#sampleEnd.isSet) {
      this.#peak = 0;
      this.#sampleStart = readClock();
    }
    this.#peak = Math.max(this.#peak, this.callers.queued);
    this.#sampleEnd.set(this.#sampleStart + interval);
  }

  #finishSample(): void {
    const { expected, createTimes } = this.state;
    const { queued } = this.callers;
    // Measured from the peak, so a burst that has stopped arriving drains, and a steady stream does not.
    const drainRate = Math.max(this.#peak - queued, 0) / (readClock() - this.#sampleStart);
    this.#requested = Math.max(Math.ceil(queued - drainRate * createTimes.usual) - expected, 0);
    this.parts.changed();
  }
}
