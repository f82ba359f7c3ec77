import { after, type Soon } from "../../internal/attempt.js";
import { readClock } from "../../internal/clock.js";
import type { DestroyReason } from "../config/events.js";
import type { Caller, Callers } from "./callers.js";
import type { Checker } from "./checker.js";
import type { Entry } from "./entry.js";
import type { FreeSlots } from "./free-slots.js";
import type { State } from "./state.js";

/** Where an offered resource comes from. Only one from a loan has yet to pass `validate`. */
export type Source = "loan" | "fresh" | "recheck";

/** How `Slots` tells the parts above it that there may be work for them. */
export interface SlotsWatcher<T> {
  /** Slots or callers have changed in some way other than a plain hand-off. */
  changed(): void;
  parked(entry: Entry<T>): void;
  /** An idle resource has been taken, in a pool with `minIdle`. */
  taken(): void;
  /** A resource is about to be closed, or to leave for another pool. */
  leaving(entry: Entry<T>, reason?: DestroyReason): void;
  readonly policy: { checkReturned(entry: Entry<T>): void; checkTimedOut?(): void };
}

/**
 * The one path that delivers a resource, and the one that frees a slot. Each goes to a pending shrink,
 * else to the first queued caller, else to a pending `close`, else among the free ones.
 *
 * So while anybody waits, nothing is idle. That is what keeps a newcomer from jumping the queue. A slot that
 * is not free is taken, and its holder gives it back through exactly one of `offer`, `retire` and `release`.
 */
export class Slots<T extends object> {
  readonly #state: State<T>;
  readonly #callers: Callers<T>;
  readonly #checker: Checker<T>;
  readonly #watcher: SlotsWatcher<T>;
  // Copied from the state, which saves each loan a chain of loads.
  readonly #free: FreeSlots<T>;
  readonly #keepsIdle: boolean;
  readonly #handsOffAsItIs: boolean;

  constructor(state: State<T>, callers: Callers<T>, checker: Checker<T>, watcher: SlotsWatcher<T>) {
    this.#state = state;
    this.#callers = callers;
    this.#checker = checker;
    this.#watcher = watcher;
    this.#free = state.free;
    this.#keepsIdle = state.settings.minIdle > 0;
    this.#handsOffAsItIs = state.settings.validate === undefined && !state.isShared;
  }

  /** Takes an idle resource together with its slot. */
  take(entry: Entry<T>): Entry<T> {
    this.#free.remove(entry);
    if (this.#keepsIdle) this.#watcher.taken();
    return entry;
  }

  /** Takes them all before the first is dealt with, since that runs user code which may call `get`. */
  takeAllIdle(): Entry<T>[] {
    const { free } = this.#state;
    return Array.from({ length: free.idle }, () => this.take(free.oldest as Entry<T>));
  }

  /**
   * The first half of `refresh`, which runs no user code. It takes the idle resources, since `get` trusts
   * that none of those is outdated. The function that it returns closes them, and must be called.
   */
  outdate(): () => void {
    this.#state.generation++;
    const idle = this.takeAllIdle();
    return () => idle.forEach((entry) => this.retire(entry, "refresh", true));
  }

  /** Whether a resource offered now would be closed, so that its slot can go. */
  get isFull(): boolean {
    const { capacity } = this.#state;
    return capacity.surplus > 0 || (capacity.closed && this.#callers.queued === 0);
  }

  /** Gives back a slot with its resource. One reading of the clock serves the return and the hand-off. */
  offer(entry: Entry<T>, from: Source): void {
    const now = readClock();
    const worn = this.#checker.wear(entry, now);
    if (from !== "recheck") entry.idleSince = now;
    entry.offeredAt = now;
    if (worn !== null && !isNew(entry, from, worn)) this.retire(entry, worn, from === "recheck");
    else if (this.isFull) this.#dropSlot(entry);
    else if (this.#callers.queued > 0) this.#handOff(entry, from);
    else this.#park(entry, from);
  }

  /** Lends a resource that was made or checked for `caller`, or offers it if they have gone. */
  deliver(entry: Entry<T>, caller: Caller<T> | undefined): void {
    if (caller?.leave() === true) this.#callers.serve(caller, entry, readClock());
    else this.offer(entry, "fresh");
    this.#watcher.changed();
  }

  /** Checks a taken resource for whoever comes next, and gives back its slot. Says whether it passed. */
  recheck(
    entry: Entry<T>,
    from: Source = "recheck",
    validate = this.#state.settings.validate,
  ): Soon<boolean> {
    const state = this.#state;
    const { checkTimeouts } = state;
    state.rechecking++;
    return state.shared.inOwnContext(() =>
      after(this.#checker.examine(entry, validate), (failure) => {
        state.rechecking--;
        if (failure === null) this.offer(entry, from);
        else this.retire(entry, failure, true);
        if (state.checkTimeouts > checkTimeouts) this.#watcher.policy.checkTimedOut?.();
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
  retire(entry: Entry<T>, reason: DestroyReason, atHead = false, then?: () => void): void {
    this.close(entry, reason, () => {
      if (reason === "idle" || reason === "lifetime") this.vacate(atHead);
      else this.release(atHead);
      then?.();
    });
  }

  /** Closes a taken resource. `then` must give back its slot. */
  close(entry: Entry<T>, reason: DestroyReason, then: () => void): void {
    let isClosed = false as boolean;
    this.#watcher.leaving(entry, reason);
    this.#state.life.close(entry, reason, () => {
      isClosed = true;
      then();
    });
    // The pool has one resource fewer from now on, however long the close takes.
    if (!isClosed) this.#watcher.changed();
  }

  /** Retires a resource whose slot has been counted as `leaving`. */
  drain(entry: Entry<T>, reason: "shrink" | "close"): void {
    this.close(entry, reason, () => {
      this.#state.capacity.leaving--;
      this.release();
    });
  }

  /** Gives back a slot whose resource lives on in another pool. */
  surrender(entry: Entry<T>): void {
    this.#watcher.leaving(entry);
    this.release();
  }

  /** Gives back a slot that `put(null)` or an expiry has emptied, unless the extension fills it. */
  vacate(atHead = false): void {
    if (this.#state.extension.refill?.() !== true) this.release(atHead);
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

  #dropSlot(entry: Entry<T>): void {
    const { capacity } = this.#state;
    const reason = capacity.surplus > 0 ? "shrink" : "close";
    capacity.leaving++;
    this.drain(entry, reason);
  }

  #park(entry: Entry<T>, from: Source): void {
    if (from === "recheck") this.#free.restore(entry);
    else this.#free.append(entry);
    this.#watcher.parked(entry);
  }

  #handOff(entry: Entry<T>, from: Source): void {
    const callers = this.#callers;
    if (from !== "loan" || this.#handsOffAsItIs) callers.serveNext(entry);
    else if (!this.#state.budget.diverts(entry)) this.#handOffReturned(entry);
    if (callers.waiting === 0) this.#watcher.changed();
  }

  #handOffReturned(entry: Entry<T>): void {
    if (this.#state.settings.validate === undefined) this.#callers.serveNext(entry);
    else this.#watcher.policy.checkReturned(entry);
  }
}

/** A new resource may serve a waiter however short its lifetime, or the pool would create without end. */
function isNew<T>(entry: Entry<T>, from: Source, worn: DestroyReason): boolean {
  return worn === "lifetime" && from === "fresh" && entry.uses === 0;
}
