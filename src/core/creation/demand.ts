import { readClock } from "../../internal/clock.js";
import type { Deadline } from "../../internal/deadlines.js";
import { Part } from "../slots/part.js";

/** A look costs a queue that is not draining this share of a create, on top of the create itself. */
const LOOKS_IN_A_CREATE = 10;
/** No timer is shorter than a millisecond, so a create quicker than this is not worth a look first. */
const QUICK_CREATE_MS = 2;

/** How long to watch a queue, or an idle resource, before acting on it. 0 if creates are too quick for that. */
export function lookInterval(createTime: number): number {
  return createTime < QUICK_CREATE_MS ? 0 : createTime / LOOKS_IN_A_CREATE;
}

/**
 * How many resources the queue needs, with background creation. It watches the queue for a tenth of a
 * typical create, and asks for the part of it that will not have drained by the time a create ends.
 */
export class Demand<T extends object> extends Part<T> {
  /** Creates that the last look asked for, and that have not begun. */
  #wanted = 0;
  #look: Deadline | null = null;
  #watchingSince = 0;
  /** The longest that the queue has been since then. */
  #peak = 0;
  /** Time spent watching queues that emptied before the look came. */
  #unseen = 0;

  /** How many creates should begin now, if somebody is queued. If none, a look is due or enough are running. */
  measure(): number {
    const { active, creating, shared } = this.state;
    const { queued, promised } = this.callers;
    const uncovered = queued - creating;
    const interval = lookInterval(shared.createTime);
    // With no resource that could come back, there is nothing to watch for.
    if (uncovered <= 0 || active === 0 || interval === 0) {
      this.rest();
      return Math.max(uncovered, 0);
    }
    // A caller whose resource failed its check has waited for that already.
    if (promised > creating) return promised - creating;
    if (this.#unseen >= interval) {
      // Queues that are brief but keep coming back need a resource too.
      this.#unseen = 0;
      if (creating === 0) this.#wanted = Math.max(this.#wanted, 1);
    }
    if (this.#wanted === 0 && this.#look === null) this.#watch(interval);
    this.#peak = Math.max(this.#peak, queued);
    return Math.min(this.#wanted, uncovered);
  }

  /** A create has begun; or with -1, what stood in for one has failed, and the queue is not watched again. */
  met(count: 1 | -1): void {
    this.#wanted = Math.max(this.#wanted - count, 0);
  }

  /** Stops watching, since nobody is queued or no create could begin. */
  rest(): void {
    if (this.callers.queued <= this.state.creating) this.#wanted = 0;
    if (this.#look === null) return;
    this.state.shared.waits.cancel(this.#look);
    this.#look = null;
    if (this.state.creating === 0) this.#unseen += readClock() - this.#watchingSince;
  }

  #watch(interval: number): void {
    this.#peak = 0;
    this.#watchingSince = readClock();
    this.#look = this.state.shared.waits.add(this.#watchingSince + interval, {
      expire: () => this.#decide(),
    });
  }

  #decide(): void {
    const { creating, shared } = this.state;
    const { queued } = this.callers;
    // Measured from the peak, so a burst that has stopped arriving drains, and a steady stream does not.
    const drainRate = Math.max(this.#peak - queued, 0) / (readClock() - this.#watchingSince);
    const leftOver = Math.ceil(queued - drainRate * shared.createTime);
    this.#wanted = Math.max(Math.max(leftOver, 1) - creating, 0);
    this.#look = null;
    this.#unseen = 0;
    this.parts.changed();
  }
}
