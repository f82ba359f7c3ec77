import { timeoutError } from "../../internal/errors.js";
import type { Terms } from "../../internal/wait-options.js";
import { WaitQueue } from "../../internal/wait-queue.js";
import type { Entry } from "../slots/entry.js";
import { Part } from "../slots/part.js";

interface Shrink extends Terms {
  readonly size: number;
}

/** Adds and removes slots, for `setCapacity` and `close`. */
export class Resizer<T extends object> extends Part<T> {
  #shrinks: WaitQueue<void, Shrink> | undefined;
  /** Whether the wait for a shrink has been given up since the capacity last changed. */
  #wasGivenUp = false;
  /** Set from `close` until the last slot has gone. */
  #onDrained: (() => void) | undefined;

  /** Changes the capacity to one above 0, and returns a promise if there is a shrink to wait for. */
  resize(size: number, terms: Terms): Promise<void> | undefined {
    const { capacity, events } = this.state;
    const previous = capacity.target;
    // As in Go, asking for the present size does nothing, unless it takes up a wait that was given up.
    if (size === previous && !this.#wasGivenUp) return undefined;
    if (size !== previous) {
      this.#wasGivenUp = false;
      this.slots.addEmpty(capacity.resize(size), false);
      const collected = this.#collect(capacity.surplus);
      // Announced before any close runs, so that nested resizes are announced in order.
      if (size > previous) this.parts.changed();
      events.emit("resize", size, previous);
      for (const entry of collected) this.slots.drain(entry, "shrink");
      this.parts.changed();
    }
    if (size > previous || capacity.hasShrunkTo(size)) return undefined;
    this.#shrinks ??= new WaitQueue(this.state.shared.waits, {
      timeoutError: (waited) => this.#timeoutError(waited),
      gaveUp: () => (this.#wasGivenUp = true),
    });
    return this.#shrinks.join({ ...terms, size }).promise;
  }

  close(onDrained: () => void): void {
    this.state.capacity.closed = true;
    this.#onDrained = onDrained;
    this.parts.changed();
  }

  /** Removes the slots that a closed pool no longer needs, and ends the waits that are over. */
  review(): void {
    const { capacity, free } = this.state;
    if (capacity.closed && this.callers.queued === 0) {
      for (const entry of this.#collect(free.size)) this.slots.drain(entry, "close");
    }
    if (this.#shrinks !== undefined) {
      for (const shrink of this.#shrinks.toArray()) {
        if (capacity.hasShrunkTo(shrink.terms.size) && shrink.leave()) shrink.resolve();
      }
    }
    const onDrained = this.#onDrained;
    if (onDrained === undefined || capacity.slots > 0) return;
    this.#onDrained = undefined;
    onDrained();
  }

  /** Removes up to `count` free slots from the head. Returns their resources, for the caller to drain. */
  #collect(count: number): Entry<T>[] {
    const { free, capacity } = this.state;
    const entries: Entry<T>[] = [];
    for (let left = Math.min(count, free.size); left > 0;) {
      const empty = free.removeLeading(left);
      capacity.slots -= empty;
      left -= empty;
      if (left === 0) break;
      entries.push(this.slots.take(free.oldest as Entry<T>));
      capacity.leaving++;
      left--;
    }
    return entries;
  }

  #timeoutError(waited: number): Error {
    const { capacity, settings } = this.state;
    const { kind, tag } = settings.label;
    const state = `${capacity.slots} slots for a capacity of ${capacity.size}`;
    return timeoutError(`${kind}.setCapacity${tag}`, waited, state);
  }
}
