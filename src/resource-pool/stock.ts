import { after, type Soon } from "../internal/attempt.js";
import { readClock } from "../internal/clock.js";
import type { Caller, Callers } from "./callers.js";
import type { Entry } from "./entry.js";
import type { DestroyReason } from "./events.js";
import type { Inspector } from "./inspector.js";
import type { State } from "./state.js";

/** Where an offered resource comes from. Only one from a loan has yet to pass `validate`. */
export type Source = "loan" | "fresh" | "recheck";

/** How the stock tells the parts above it, which it does not know, that there may be work for them. */
export interface StockWatcher<T> {
  /** Slots or callers have changed in some way other than a plain hand-off. */
  changed(): void;
  parked(entry: Entry<T>): void;
  taken(): void;
  /** A resource is about to be closed, or to leave for another pool. */
  leaving(entry: Entry<T>): void;
  /** A waiter has been given a resource that must be checked first. */
  mustCheck(caller: Caller<T>, entry: Entry<T>): void;
}

/**
 * The one path that delivers a resource, and the one that frees a slot. Each goes to a pending shrink,
 * else to the first queued caller, else to a pending `close`, else among the free ones.
 *
 * So while anybody waits, nothing is idle. That is what keeps a newcomer from jumping the queue. A slot that
 * is not free is taken, and its holder gives it back through exactly one of `offer`, `retire` and `release`.
 */
export class Stock<T extends object> {
  readonly #state: State<T>;
  readonly #callers: Callers<T>;
  readonly #inspector: Inspector<T>;
  readonly #watcher: StockWatcher<T>;

  constructor(state: State<T>, callers: Callers<T>, inspector: Inspector<T>, watcher: StockWatcher<T>) {
    this.#state = state;
    this.#callers = callers;
    this.#inspector = inspector;
    this.#watcher = watcher;
  }

  /** Takes an idle resource together with its slot. */
  take(entry: Entry<T>): Entry<T> {
    this.#state.free.remove(entry);
    this.#watcher.taken();
    return entry;
  }

  /** Takes them all before the first is dealt with, since that runs user code which may call `get`. */
  takeAllIdle(): Entry<T>[] {
    const { free } = this.#state;
    return Array.from({ length: free.idle }, () => this.take(free.oldest as Entry<T>));
  }

  /** Whether a resource offered now would be closed, so that its slot can go. */
  get isFull(): boolean {
    const { capacity } = this.#state;
    return capacity.surplus > 0 || (capacity.closed && this.#callers.queued === 0);
  }

  /** Gives back a slot with its resource. */
  offer(entry: Entry<T>, from: Source, now: number): void {
    const { capacity, free } = this.#state;
    const worn = this.#inspector.wear(entry, now);
    if (worn !== null) {
      void this.retire(entry, worn, from === "recheck");
      return;
    }
    if (from !== "recheck") entry.idleSince = now;
    if (this.isFull) {
      const reason = capacity.surplus > 0 ? "shrink" : "close";
      capacity.leaving++;
      this.drain(entry, reason);
    } else if (this.#callers.queued > 0) {
      this.#handOff(entry, from, now);
    } else {
      entry.parkedAt = now;
      if (from === "recheck") free.restore(entry);
      else free.append(entry);
      this.#watcher.parked(entry);
    }
  }

  /** Lends a resource that was made or checked for `caller`, or offers it if they have gone. */
  deliver(entry: Entry<T>, caller: Caller<T> | undefined): void {
    const now = readClock();
    if (caller?.leave() === true) this.#callers.serve(caller, entry, now);
    else this.offer(entry, "fresh", now);
    this.#watcher.changed();
  }

  /** Checks a taken resource for whoever comes next, and gives back its slot. Says whether it passed. */
  recheck(entry: Entry<T>, from: Source = "recheck"): Soon<boolean> {
    const state = this.#state;
    const { timeouts } = this.#inspector;
    state.rechecking++;
    return state.commons.home(() =>
      after(this.#inspector.examine(entry), (failure) => {
        state.rechecking--;
        if (failure === null) this.offer(entry, from, readClock());
        else void this.retire(entry, failure, true);
        if (this.#inspector.timeouts > timeouts && state.settings.background) this.recheckIdle();
        this.#watcher.changed();
        return failure === null;
      }),
    );
  }

  /** Checks the idle resources side by side, where one after another could take a timeout each. */
  recheckIdle(): void {
    for (const entry of this.takeAllIdle()) void this.recheck(entry);
  }

  /** Closes a taken resource, then gives back its slot. An idle one's slot goes to the head, where it was. */
  retire(entry: Entry<T>, reason: DestroyReason, atHead = false): Soon<void> {
    return this.#close(entry, reason, () => this.release(atHead));
  }

  /** Retires a resource whose slot has been counted as `leaving`. */
  drain(entry: Entry<T>, reason: "shrink" | "close"): void {
    void this.#close(entry, reason, () => {
      this.#state.capacity.leaving--;
      this.release();
    });
  }

  /** Gives back a slot whose resource lives on in another pool. */
  surrender(entry: Entry<T>): void {
    this.#watcher.leaving(entry);
    this.release();
  }

  /** Gives back an empty slot. */
  release(atHead = false): void {
    const { capacity } = this.#state;
    if (capacity.surplus > 0) capacity.slots--;
    else this.addEmpty(1, atHead);
    this.#watcher.changed();
  }

  addEmpty(count: number, atHead: boolean): void {
    const { free, settings } = this.#state;
    // A pool that reuses first keeps all its empty slots at the head, so shrinks take those first.
    free.addEmpty(count, atHead || settings.reusesFirst);
  }

  #handOff(entry: Entry<T>, from: Source, now: number): void {
    const callers = this.#callers;
    const { validate, background } = this.#state.settings;
    if (from === "loan" && this.#state.tenancy?.diverts(entry, now) === true) return;
    if (from !== "loan" || validate === undefined) {
      callers.serve(callers.shift(now), entry, now);
    } else if (background || callers.promised > 0) {
      // These callers take whatever is ready first, and must not be tied to a check that may hang.
      void this.recheck(entry, "fresh");
    } else {
      this.#watcher.mustCheck(callers.shift(now), entry);
    }
    if (callers.waiting === 0) this.#watcher.changed();
  }

  #close(entry: Entry<T>, reason: DestroyReason, then: () => void): Soon<void> {
    this.#watcher.leaving(entry);
    const closed = after(this.#state.life.close(entry, reason), then);
    // The pool has one resource fewer from now on, however long the close takes.
    if (closed instanceof Promise) this.#watcher.changed();
    return closed;
  }
}
