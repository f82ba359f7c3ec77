import { List } from "../../internal/list.js";
import type { Entry } from "./entry.js";

/**
 * The FIFO of slots that nobody has taken. Idle resources form a list, longest idle first, and each run of
 * empty slots between them is only a count, so memory does not depend on capacity.
 */
export class FreeSlots<T> {
  empty = 0;
  /** The empty slots ahead of `oldest`. */
  leading = 0;
  readonly #idle = new List<Entry<T>>();
  #turns = 0;

  get idle(): number {
    return this.#idle.size;
  }

  get size(): number {
    return this.#idle.size + this.empty;
  }

  get oldest(): Entry<T> | null {
    return this.#idle.head;
  }

  get newest(): Entry<T> | null {
    return this.#idle.tail;
  }

  append(entry: Entry<T>): void {
    entry.turn = ++this.#turns;
    this.#idle.push(entry).isIdle = true;
  }

  /** Puts a resource back where `append` last put it, after a background check. */
  restore(entry: Entry<T>): void {
    // Checks mostly take the oldest or the newest, so the search starts from the nearer end.
    const { head, tail } = this.#idle;
    let next: Entry<T> | null = null;
    if (head !== null && entry.turn - head.turn < (tail as Entry<T>).turn - entry.turn) {
      for (next = head; next !== null && next.turn < entry.turn;) next = next.next;
    } else {
      for (let later = tail; later !== null && later.turn > entry.turn; later = later.prev) next = later;
    }
    this.#idle.insert(entry, next).isIdle = true;
  }

  /** Takes an idle resource together with its slot. */
  remove(entry: Entry<T>): void {
    if (entry.prev === null) this.leading += entry.emptyAfter;
    else entry.prev.emptyAfter += entry.emptyAfter;
    entry.emptyAfter = 0;
    this.#idle.remove(entry).isIdle = false;
  }

  addEmpty(count: number, atHead: boolean): void {
    if (atHead || this.newest === null) this.leading += count;
    else this.newest.emptyAfter += count;
    this.empty += count;
  }

  /** Takes up to `count` empty slots from the head, and returns how many there were. */
  removeLeading(count: number): number {
    const removed = Math.min(count, this.leading);
    this.leading -= removed;
    this.empty -= removed;
    return removed;
  }

  /** Takes the empty slot at the head, else the one nearest the tail. There must be one. */
  removeEmpty(): void {
    if (this.removeLeading(1) === 1) return;
    let before = this.newest as Entry<T>;
    while (before.emptyAfter === 0) before = before.prev as Entry<T>;
    before.emptyAfter--;
    this.empty--;
  }
}
