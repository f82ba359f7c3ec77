import type { Entry } from "./entry.js";

/**
 * The FIFO of slots that nobody has taken. Idle resources form a linked list, and each run of empty
 * slots between them is only a count, so memory does not depend on capacity and every step is O(1).
 */
export class FreeSlots<T> {
  idle = 0;
  empty = 0;
  /** The empty slots ahead of `oldest`. */
  leading = 0;
  oldest: Entry<T> | null = null;
  newest: Entry<T> | null = null;

  get size(): number {
    return this.idle + this.empty;
  }

  append(entry: Entry<T>): void {
    const { newest } = this;
    entry.prev = newest;
    if (newest === null) this.oldest = entry;
    else newest.next = entry;
    this.newest = entry;
    this.idle++;
  }

  /** Puts `entry` ahead of the other resources. */
  prepend(entry: Entry<T>): void {
    const { oldest } = this;
    entry.next = oldest;
    if (oldest === null) this.newest = entry;
    else oldest.prev = entry;
    this.oldest = entry;
    this.idle++;
  }

  /** Takes an idle resource together with its slot. */
  remove(entry: Entry<T>): void {
    const { prev, next, emptyAfter } = entry;
    if (prev === null) {
      this.oldest = next;
      this.leading += emptyAfter;
    } else {
      prev.next = next;
      prev.emptyAfter += emptyAfter;
    }
    if (next === null) this.newest = prev;
    else next.prev = prev;
    entry.prev = entry.next = null;
    entry.emptyAfter = 0;
    this.idle--;
  }

  addEmpty(count: number, atHead: boolean): void {
    if (atHead || this.newest === null) this.leading += count;
    else this.newest.emptyAfter += count;
    this.empty += count;
  }

  /** Takes up to `count` empty slots from the head, and returns how many there were. */
  removeEmpty(count: number): number {
    const removed = Math.min(count, this.leading);
    this.leading -= removed;
    this.empty -= removed;
    return removed;
  }
}
