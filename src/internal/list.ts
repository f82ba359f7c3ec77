export interface Link<V> {
  readonly value: V;
  prev: Link<V> | null;
  next: Link<V> | null;
}

/** A doubly linked list. Unlike a `Set`, it finds its first item in O(1) however many were deleted. */
export class List<V> {
  size = 0;
  head: Link<V> | null = null;
  tail: Link<V> | null = null;

  push(value: V): Link<V> {
    const link = { value, prev: this.tail, next: null };
    if (this.tail === null) this.head = link;
    else this.tail.next = link;
    this.tail = link;
    this.size++;
    return link;
  }

  /** `link` must be in this list. */
  remove(link: Link<V>): V {
    const { prev, next } = link;
    if (prev === null) this.head = next;
    else prev.next = next;
    if (next === null) this.tail = prev;
    else next.prev = prev;
    link.prev = link.next = null;
    this.size--;
    return link.value;
  }

  shift(): V | null {
    return this.head === null ? null : this.remove(this.head);
  }

  pop(): V | null {
    return this.tail === null ? null : this.remove(this.tail);
  }

  /** The list must not change during the iteration. */
  *[Symbol.iterator](): Generator<V> {
    for (let link = this.head; link !== null; link = link.next) yield link.value;
  }
}
