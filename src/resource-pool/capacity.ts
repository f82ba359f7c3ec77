import type { Deadlines } from "../internal/deadlines.js";
import { timeoutError } from "../internal/errors.js";
import type { Terms } from "../internal/wait-options.js";
import { WaitQueue } from "../internal/wait-queue.js";

/**
 * The arithmetic of resizing: how many slots exist, how many must go, and which shrinks are done.
 *
 * While the pool is open, `slots === target + owed + draining`.
 */
export class Capacity {
  /** What the pool reports as its capacity. 0 once closed. */
  target: number;
  /** Every slot, free or taken. The server never sees more resources than this. */
  slots: number;
  /** Slots that shrinks have yet to collect. Negative when growth is waiting to reuse draining ones. */
  owed = 0;
  /** Collected slots whose resource is still being closed. */
  #draining = 0;
  /** Slots ever dealt with on behalf of shrinks. A shrink is done when this reaches its ticket. */
  #settled = 0;
  readonly #shrinks: WaitQueue<void>;

  constructor(capacity: number, deadlines: Deadlines) {
    this.target = this.slots = capacity;
    this.#shrinks = new WaitQueue(deadlines, {
      timeoutError: (waited) =>
        timeoutError(
          "ResourcePool.setCapacity",
          waited,
          `${this.slots} slots for a capacity of ${this.target}`,
        ),
    });
  }

  /** Returns how many new slots to add. Growth first cancels what pending shrinks are owed. */
  grow(target: number): number {
    const forgiven = Math.min(Math.max(this.owed, 0), target - this.target);
    const added = Math.max(target - this.slots, 0);
    this.owed += this.target - target + added;
    this.slots += added;
    this.target = target;
    this.#settle(forgiven);
    return added;
  }

  /** Returns the ticket to pass to {@link whenShrunk}. */
  shrink(target: number): number {
    this.owed += this.target - target;
    this.target = target;
    return this.#settled + Math.max(this.owed, 0) + this.#draining;
  }

  whenShrunk(ticket: number, terms: Terms): Promise<void> | undefined {
    // Ranked by ticket, so that the first waiter is always the next to finish.
    return ticket <= this.#settled ? undefined : this.#shrinks.join({ ...terms, priority: -ticket }).promise;
  }

  /** Removes empty slots, for a shrink if one is pending, else for `close`. */
  drop(count: number): void {
    const paid = Math.min(Math.max(this.owed, 0), count);
    this.slots -= count;
    this.owed -= paid;
    this.#settle(paid);
  }

  /** Collects a slot that holds a resource. It exists until {@link drained}. */
  drain(): void {
    if (this.owed > 0) this.owed--;
    this.#draining++;
  }

  /** A draining slot is now an empty one. It is owed again, unless growth has claimed it meanwhile. */
  drained(): void {
    this.#draining--;
    if (++this.owed <= 0) this.#settle(1);
  }

  #settle(count: number): void {
    this.#settled += count;
    while ((this.#shrinks.first()?.rank ?? Infinity) <= this.#settled) this.#shrinks.shift()?.resolve();
  }
}
