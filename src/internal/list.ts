/**
 * The links that an item carries, so that a {@link List} adds and removes it without allocating. V8 keeps code
 * fast for up to four shapes of object, and entries, waiters, tickets and links are four. A fifth slows every
 * loan, so anything else goes in a {@link Link}.
 */
export interface Linked<Item> {
  prev: Item | null;
  next: Item | null;
}

/** Carries a value that has no links of its own, or is in several lists. */
export interface Link<V> extends Linked<Link<V>> {
  readonly value: V;
}

export function link<V>(value: V): Link<V> {
  return { value, prev: null, next: null };
}

/** A doubly linked list. Unlike a `Set`, it finds its first item in O(1) however many were deleted. */
export class List<Item extends Linked<Item>> {
  size = 0;
  head: Item | null = null;
  tail: Item | null = null;

  push(item: Item): Item {
    const { tail } = this;
    item.prev = tail;
    if (tail === null) this.head = item;
    else tail.next = item;
    this.tail = item;
    this.size++;
    return item;
  }

  /** Puts `item` ahead of `next`, or last if that is `null`. */
  insert(item: Item, next: Item | null): Item {
    if (next === null) return this.push(item);
    item.prev = next.prev;
    item.next = next;
    if (next.prev === null) this.head = item;
    else next.prev.next = item;
    next.prev = item;
    this.size++;
    return item;
  }

  /** `item` must be in this list. */
  remove(item: Item): Item {
    const { prev, next } = item;
    if (prev === null) this.head = next;
    else prev.next = next;
    if (next === null) this.tail = prev;
    else next.prev = prev;
    item.prev = item.next = null;
    this.size--;
    return item;
  }

  shift(): Item | null {
    return this.head === null ? null : this.remove(this.head);
  }

  pop(): Item | null {
    return this.tail === null ? null : this.remove(this.tail);
  }

  /** The list must not change during the iteration. */
  *[Symbol.iterator](): Generator<Item> {
    for (let item = this.head; item !== null; item = item.next) yield item;
  }
}
