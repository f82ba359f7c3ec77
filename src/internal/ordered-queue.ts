import { type Linked, List } from "./list.js";

const OUTSIDE = -1;
const IN_RUN = -2;

/** The links that an item carries so that an {@link OrderedQueue} can remove it without a search. */
export interface Queued<Item> extends Linked<Item> {
  /** Lower ranks leave first. */
  readonly rank: number;
  /** Order of arrival, which breaks ties. */
  arrival: number;
  /** Index in the heap, or one of the negative markers above. Starts at -1. */
  position: number;
}

/** Carries a value that has no links of its own. */
export class Ticket<V> implements Queued<Ticket<V>> {
  declare readonly rank: number;
  declare readonly value: V;
  declare arrival: number;
  declare position: number;
  declare prev: Ticket<V> | null;
  declare next: Ticket<V> | null;

  constructor(rank: number, value: V) {
    this.rank = rank;
    this.value = value;
    this.arrival = 0;
    this.position = OUTSIDE;
    this.prev = this.next = null;
  }
}

export function isQueued<Item>(item: Queued<Item>): boolean {
  return item.position !== OUTSIDE;
}

function precedes<Item>(a: Queued<Item>, b: Queued<Item>): boolean {
  return a.rank < b.rank || (a.rank === b.rank && a.arrival < b.arrival);
}

/**
 * A priority queue, FIFO among equal ranks.
 *
 * Nearly all items arrive in rank order: waiters of one priority, deadlines of one duration. Those
 * join a linked run, at O(1) to add or remove. Only the rest pay for the binary heap beside it.
 */
export class OrderedQueue<Item extends Queued<Item>> {
  size = 0;
  /** The `arrival` of the next item. */
  arrivals = 0;
  readonly #run = new List<Item>();
  readonly #heap: Item[] = [];

  /** The earliest of the items that arrived in rank order. Each is the `prev` of the next. */
  get runHead(): Item | null {
    return this.#run.head;
  }

  first(): Item | null {
    const { head } = this.#run;
    if (this.#heap.length === 0) return head;
    const top = this.#at(0);
    return head !== null && precedes(head, top) ? head : top;
  }

  add(item: Item): void {
    // Restarting the count keeps it a small integer, which is stored without an allocation.
    if (this.size++ === 0) this.arrivals = 0;
    item.arrival = this.arrivals++;
    const { tail } = this.#run;
    if (tail === null || item.rank >= tail.rank) this.#run.push(item).position = IN_RUN;
    else this.#siftUp(item, this.#heap.length);
  }

  /** `item` must be in this queue. */
  remove(item: Item): void {
    if (item.position === IN_RUN) this.#run.remove(item);
    else this.#removeFromHeap(item);
    item.position = OUTSIDE;
    this.size--;
  }

  /** Every item, in order of arrival. */
  toArray(): Item[] {
    return [...this.#run, ...this.#heap].sort((a, b) => a.arrival - b.arrival);
  }

  #removeFromHeap(item: Item): void {
    const last = this.#heap.pop() as Item;
    if (last === item) return;
    if (precedes(last, item)) this.#siftUp(last, item.position);
    else this.#siftDown(last, item.position);
  }

  #siftUp(item: Item, index: number): void {
    while (index > 0) {
      const parent = (index - 1) >> 1;
      if (!precedes(item, this.#at(parent))) break;
      this.#place(this.#at(parent), index);
      index = parent;
    }
    this.#place(item, index);
  }

  #siftDown(item: Item, index: number): void {
    const { length } = this.#heap;
    for (let child = 2 * index + 1; child < length; child = 2 * index + 1) {
      if (child + 1 < length && precedes(this.#at(child + 1), this.#at(child))) child++;
      if (!precedes(this.#at(child), item)) break;
      this.#place(this.#at(child), index);
      index = child;
    }
    this.#place(item, index);
  }

  #at(index: number): Item {
    return this.#heap[index] as Item;
  }

  #place(item: Item, index: number): void {
    this.#heap[index] = item;
    item.position = index;
  }
}
