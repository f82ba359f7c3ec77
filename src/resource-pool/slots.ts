import { after } from "../internal/attempt.js";
import { readClock } from "../internal/clock.js";
import type { Deadlines } from "../internal/deadlines.js";
import type { Terms } from "../internal/wait-options.js";
import type { WaitQueue } from "../internal/wait-queue.js";
import type { Waiter } from "../internal/waiter.js";
import { Capacity } from "./capacity.js";
import type { Entry } from "./entry.js";
import type { DestroyReason } from "./events.js";
import { FreeSlots } from "./free-slots.js";
import { Housekeeper } from "./housekeeper.js";
import type { Lifecycle } from "./lifecycle.js";
import type { Request, Settings } from "./settings.js";

/** The callers' side of a pool, as the slots see it. */
export interface Borrowers<T> {
  readonly waiters: WaitQueue<T, Request>;
  /** Gives a waiter that has left the queue its slot: an empty one comes with a turn at the gate. */
  serve(waiter: Waiter<T, Request>, entry: Entry<T> | null, checked: boolean): void;
}

/**
 * Decides where each slot goes: to a pending shrink, else to the first waiter, else to a pending
 * `close`, else among the free ones.
 *
 * So while anybody waits, nothing is idle and no empty slot can be used. That is what keeps a newcomer
 * from jumping the queue, and it is restored before any user code runs. A slot that is not free is
 * taken, and its holder gives it back through exactly one of `offer`, `retire` and `release`.
 */
export class Slots<T extends object> {
  readonly free = new FreeSlots<T>();
  readonly capacity: Capacity;
  readonly housekeeper: Housekeeper<T>;
  closed = false;
  /** Set from `close` until the last slot has gone. */
  #onDrained: (() => void) | undefined;
  readonly #settings: Settings<T>;
  readonly #life: Lifecycle<T>;
  readonly #borrowers: Borrowers<T>;

  constructor(settings: Settings<T>, life: Lifecycle<T>, borrowers: Borrowers<T>, deadlines: Deadlines) {
    this.#settings = settings;
    this.#life = life;
    this.#borrowers = borrowers;
    this.capacity = new Capacity(settings.capacity, deadlines);
    this.free.addEmpty(settings.capacity, true);
    this.housekeeper = new Housekeeper(settings, life, this, deadlines);
    life.gate.onOpen = () => this.dispatch();
  }

  /** Takes the idle resource that is next in turn; `null` if there is none, or an empty slot is ahead. */
  takeNext(): Entry<T> | null {
    const { free } = this;
    const { lifo, reusesFirst } = this.#settings;
    const entry = lifo ? free.newest : free.oldest;
    if (entry === null || (free.leading > 0 && !reusesFirst && this.#life.gate.openToCallers)) return null;
    return this.take(entry);
  }

  take(entry: Entry<T>): Entry<T> {
    this.free.remove(entry);
    this.housekeeper.taken(entry);
    return entry;
  }

  /** Takes the empty slot at the head, with a turn at the gate, if a caller can have both. */
  takeEmpty(): boolean {
    const { gate } = this.#life;
    if (this.free.leading === 0 || !gate.openToCallers) return false;
    this.free.removeEmpty(1);
    gate.enter();
    return true;
  }

  /** Whether a resource offered now would be closed. */
  get shedding(): boolean {
    return this.capacity.owed > 0 || (this.closed && this.#borrowers.waiters.size === 0);
  }

  /**
   * Gives back a slot with a resource that may be lent. `from` is `"loan"` unless it has just been made
   * or validated; after a background check it also keeps its place and its idle time.
   */
  offer(entry: Entry<T>, from: "loan" | "fresh" | "keepAlive"): void {
    if (this.shedding) {
      const reason = this.capacity.owed > 0 ? "shrink" : "close";
      this.capacity.drain();
      this.#drain(entry, reason);
      return;
    }
    const waiter = this.#borrowers.waiters.shift();
    if (waiter !== null) {
      this.#borrowers.serve(waiter, entry, from !== "loan");
      if (this.closed) this.dispatch();
    } else if (from === "keepAlive") {
      this.free.prepend(entry);
      this.housekeeper.parked(entry, readClock());
    } else {
      entry.idleSince = readClock();
      this.free.append(entry);
      this.housekeeper.parked(entry, entry.idleSince);
    }
  }

  /** Closes a resource, then gives back its slot. An idle one's slot goes to the head, where it was. */
  retire(entry: Entry<T>, reason: DestroyReason, atHead = false): void {
    void after(this.#life.close(entry, reason), () => this.release(atHead));
  }

  /** Gives back an empty slot. */
  release(atHead = false): void {
    if (this.capacity.owed > 0) this.capacity.drop(1);
    else this.#addEmpty(1, atHead);
    this.dispatch();
  }

  /** Retires every idle resource. */
  retireIdle(reason: DestroyReason): void {
    // All are taken before the first is closed, since closing runs user code that may call `get`.
    const entries: Entry<T>[] = [];
    while (this.free.oldest !== null) entries.push(this.take(this.free.oldest));
    for (const entry of entries) this.retire(entry, reason, true);
  }

  /**
   * Changes the capacity to another above 0, and returns a promise if there is a shrink to wait for.
   * `announce` runs before any other user code, so that nested resizes are announced in order.
   */
  resize(target: number, terms: Terms, announce: () => void): Promise<void> | undefined {
    const { capacity } = this;
    if (target > capacity.target) {
      this.#addEmpty(capacity.grow(target), false);
      this.dispatch();
      announce();
      return undefined;
    }
    const ticket = capacity.shrink(target);
    const collected = this.#collect(capacity.owed);
    this.dispatch();
    announce();
    for (const entry of collected) this.#drain(entry, "shrink");
    return capacity.whenShrunk(ticket, terms);
  }

  close(onDrained: () => void): void {
    this.closed = true;
    this.capacity.target = 0;
    this.#onDrained = onDrained;
    this.housekeeper.close();
    this.dispatch();
  }

  /** Puts free slots to use after any change to the slots, the gate or the queue of a closed pool. */
  dispatch(): void {
    const { waiters } = this.#borrowers;
    while (waiters.size > 0 && this.takeEmpty()) {
      this.#borrowers.serve(waiters.shift() as Waiter<T, Request>, null, false);
    }
    if (!this.closed) {
      this.housekeeper.refiller?.review();
    } else if (waiters.size === 0) {
      for (const entry of this.#collect(this.free.size)) this.#drain(entry, "close");
      this.#finishClosing();
    }
  }

  #addEmpty(count: number, atHead: boolean): void {
    // A pool that reuses first keeps all its empty slots at the head, so shrinks take those first.
    this.free.addEmpty(count, atHead || this.#settings.reusesFirst);
  }

  /** Removes up to `count` free slots from the head. Returns their resources, for the caller to drain. */
  #collect(count: number): Entry<T>[] {
    const { free, capacity } = this;
    const entries: Entry<T>[] = [];
    for (let left = Math.min(count, free.size); left > 0;) {
      const empty = free.removeEmpty(left);
      capacity.drop(empty);
      left -= empty;
      if (left === 0) break;
      entries.push(this.take(free.oldest as Entry<T>));
      capacity.drain();
      left--;
    }
    return entries;
  }

  #drain(entry: Entry<T>, reason: DestroyReason): void {
    void after(this.#life.close(entry, reason), () => {
      this.capacity.drained();
      this.release();
    });
  }

  #finishClosing(): void {
    const onDrained = this.#onDrained;
    if (onDrained === undefined || this.capacity.slots > 0) return;
    this.#onDrained = undefined;
    this.#life.gate.endPause();
    onDrained();
  }
}
