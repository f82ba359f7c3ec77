import { after } from "../internal/attempt.js";
import { resumable, resume } from "../internal/caller-context.js";
import { readClock } from "../internal/clock.js";
import type { Deadlines } from "../internal/deadlines.js";
import { closedError, PoolError, timeoutError } from "../internal/errors.js";
import type { Ledger } from "../internal/ledger.js";
import { WaitQueue } from "../internal/wait-queue.js";
import type { Waiter, WaitPolicy } from "../internal/waiter.js";
import type { Entry } from "./entry.js";
import type { Announcer, DestroyReason } from "./events.js";
import { LeakWatch } from "./leaks.js";
import type { Lifecycle } from "./lifecycle.js";
import type { Request, Settings } from "./settings.js";
import { type Borrowers, Slots } from "./slots.js";

/**
 * The path of a loan, out and back.
 *
 * A `get` either finds an idle resource that needs no check, and is done; or queues in `waiters` until
 * it has a slot; or has a slot and waits in `preparing` while a resource is checked or created for it.
 * Its timeout and signal follow it from one wait to the next.
 */
export class Lender<T extends object> implements Borrowers<T> {
  readonly slots: Slots<T>;
  readonly ledger: Ledger<T, Entry<T>>;
  readonly waiters: WaitQueue<T, Request>;
  readonly preparing: WaitQueue<T, Request>;
  readonly leaks: LeakWatch<T> | undefined;
  waitCount = 0;
  waitTime = 0;
  timeouts = 0;
  /** Set once a `close` has been given up: nobody is served any more. */
  #abandoned = false;
  readonly #settings: Settings<T>;
  readonly #life: Lifecycle<T>;
  readonly #events: Announcer<T>;

  constructor(settings: Settings<T>, life: Lifecycle<T>, events: Announcer<T>, deadlines: Deadlines) {
    this.#settings = settings;
    this.#life = life;
    this.ledger = life.ledger;
    this.#events = events;
    const policy: WaitPolicy = {
      timeoutError: (waited) => this.#timeoutError(waited),
      gaveUp: (error, timedOut) => this.#gaveUp(error, timedOut),
    };
    this.waiters = new WaitQueue(deadlines, policy);
    this.preparing = new WaitQueue(deadlines, policy);
    this.leaks = settings.leakThreshold > 0 ? new LeakWatch(settings.leakThreshold, events) : undefined;
    this.slots = new Slots(settings, life, this, deadlines);
  }

  /** Resolves to `null` only for a request that never queues. */
  get(request: Request): Promise<T> {
    const { slots } = this;
    if (slots.closed) return Promise.reject(closedError("ResourcePool"));
    if (this.leaks !== undefined) request = { ...request, trace: new Error("borrowed here") };
    const entry = slots.takeNext();
    if (entry === null) return slots.takeEmpty() ? this.#prepare(null, request) : this.#queue(request);
    if (this.#settings.validate !== undefined || this.#life.age(entry) !== null) {
      return this.#prepare(entry, request);
    }
    this.#lend(entry, request, 0);
    return entry.ready;
  }

  serve(waiter: Waiter<T, Request>, entry: Entry<T> | null, checked: boolean): void {
    const now = readClock();
    this.waitCount++;
    this.waitTime += now - waiter.since;
    if (entry !== null && (checked || this.#settings.validate === undefined)) {
      waiter.resolve(entry.resource);
      this.#lend(entry, waiter.terms, now - waiter.startedAt);
    } else {
      this.#prepareLater(waiter, entry, now);
    }
  }

  /** Takes over from a loan that the ledger has ended. `null` stands for an empty slot. */
  putBack(entry: Entry<T> | null): void {
    const resource = entry === null ? null : entry.resource;
    this.leaks?.returned(resource, this.ledger.inUse);
    if (this.#events.hasListeners) this.#events.emit("put", resource);
    if (entry === null) {
      this.slots.release();
      return;
    }
    const worn = this.#life.wear(entry);
    if (worn !== null || this.#settings.reset === undefined || this.slots.shedding)
      this.#restock(entry, worn);
    else this.#reset(entry);
  }

  /** Puts back the loan of a `use` or lease, unless it has ended. */
  release(scoped: Entry<T> | null, loan: number | undefined): void {
    const entry = this.ledger.endScope(scoped, loan);
    if (entry !== null) this.putBack(entry);
  }

  /** Takes over from a loan that the ledger has ended. */
  discard(entry: Entry<T>): void {
    this.leaks?.returned(entry.resource, this.ledger.inUse);
    this.slots.retire(entry, "discard");
  }

  /** Rejects everyone who is waiting, and tells the factories to stop. */
  abandon(): void {
    const error = closedError("ResourcePool");
    this.#abandoned = true;
    this.waiters.rejectAll(error);
    this.preparing.rejectAll(error);
    this.#life.abortCreates(error);
    this.slots.dispatch();
  }

  /** What the slots are doing, for an error message. */
  describe(): string {
    const { gate, checking, closing } = this.#life;
    let state = `${this.ledger.inUse} in use, ${gate.running} creating, ${this.waiters.size} waiting`;
    if (checking > 0) state += `, ${checking} being checked`;
    if (closing > 0) state += `, ${closing} closing`;
    return `${state}, capacity ${this.slots.capacity.target}`;
  }

  #lend(entry: Entry<T>, request: Request, waited: number): void {
    this.ledger.lend(entry);
    entry.uses++;
    this.leaks?.lent(entry.resource, request.trace);
    if (this.#events.hasListeners) this.#events.emit("get", entry.resource, waited);
  }

  #reset(entry: Entry<T>): void {
    void after(this.#life.reset(entry), (failure) => this.#restock(entry, failure ?? this.#life.wear(entry)));
  }

  #restock(entry: Entry<T>, reason: DestroyReason | null): void {
    if (reason === null) this.slots.offer(entry, "loan");
    else this.slots.retire(entry, reason);
  }

  #queue(request: Request): Promise<T> {
    if (request.neverQueues) return Promise.resolve(null as never);
    const { maxWaiters } = this.#settings;
    if (this.waiters.size < maxWaiters || request.priority === Infinity) {
      return resumable(this.waiters.join(request).promise);
    }
    const message = `ResourcePool's queue is full: maxWaiters is ${maxWaiters} (${this.describe()})`;
    return Promise.reject(new PoolError("POOL_QUEUE_FULL", message, this.#life.failure));
  }

  // A method of its own, because a closure in `serve` would cost every hand-off an allocation.
  #prepareLater(waiter: Waiter<T, Request>, entry: Entry<T> | null, now: number): void {
    if (entry !== null) entry.idleSince = now;
    resume(waiter, () => this.#prepare(entry, { ...waiter.terms, startedAt: waiter.startedAt }));
  }

  /** The slow path, for a caller with a slot: either `entry`'s, or an empty one and a turn at the gate. */
  #prepare(entry: Entry<T> | null, request: Request): Promise<T> {
    const caller = this.preparing.join(request);
    if (this.#abandoned) caller.abort(closedError("ResourcePool"));
    if (entry !== null) {
      void this.#checkFor(caller, entry);
    } else if (caller.isWaiting) {
      this.#createFor(caller);
    } else {
      this.#life.gate.leave();
      this.slots.release();
    }
    return caller.promise;
  }

  /** Checks resources until one passes or a new one must be made. Awaits only hooks that are async. */
  async #checkFor(caller: Waiter<T, Request>, first: Entry<T>): Promise<void> {
    const { slots } = this;
    const life = this.#life;
    for (let entry: Entry<T> | null = first; entry !== null;) {
      const verdict = life.wear(entry) ?? life.age(entry) ?? life.validate(entry);
      const reason = (verdict instanceof Promise ? await verdict : verdict) ?? life.wear(entry);
      if (reason === null) return this.#deliver(caller, entry);

      const failed: Entry<T> = entry;
      entry = this.#takeSpare(caller);
      if (entry !== null) {
        slots.retire(failed, reason);
        continue;
      }
      const closing = life.close(failed, reason);
      if (closing instanceof Promise) await closing;
      entry = this.#takeSpare(caller);
      if (entry !== null) slots.release();
    }
    this.#replaceFor(caller);
  }

  /** Another idle resource for a caller whose own has failed, if it should or must do without a new one. */
  #takeSpare(caller: Waiter<T, Request>): Entry<T> | null {
    const reuses = this.#settings.reusesFirst || !this.#life.gate.openToCallers;
    return reuses && caller.isWaiting ? this.slots.takeNext() : null;
  }

  /** For a caller whose slot has just become empty. */
  #replaceFor(caller: Waiter<T, Request>): void {
    const { gate } = this.#life;
    if (caller.isWaiting && gate.openToCallers) {
      gate.enter();
      this.#createFor(caller);
      return;
    }
    // With the gate shut, the front of the queue is better than a slot: a returned resource will do too.
    if (caller.leave()) {
      caller.resolve(this.#queue({ ...caller.terms, priority: Infinity, startedAt: caller.startedAt }));
    }
    this.slots.release();
  }

  #createFor(caller: Waiter<T, Request>): void {
    const refiller = this.slots.housekeeper.refiller;
    void after(this.#life.create(), (outcome) => {
      if (outcome.ok) {
        this.#deliver(caller, outcome.value);
      } else {
        if (caller.leave()) caller.reject(outcome.error);
        refiller?.createFailed(outcome.error);
        this.slots.release();
      }
    });
  }

  /** Lends a resource that was made or checked for `caller`, or leaves it to the pool if they have gone. */
  #deliver(caller: Waiter<T, Request>, entry: Entry<T>): void {
    if (caller.leave()) {
      caller.resolve(entry.resource);
      this.#lend(entry, caller.terms, readClock() - caller.startedAt);
    } else {
      const worn = this.#life.wear(entry);
      if (worn === null) this.slots.offer(entry, "fresh");
      else this.slots.retire(entry, worn);
    }
    this.slots.housekeeper.refiller?.review();
  }

  #gaveUp(error: unknown, timedOut: boolean): void {
    if (this.slots.closed) this.slots.dispatch();
    if (!timedOut) return;
    this.timeouts++;
    this.#events.emit("timeout", error as PoolError);
  }

  #timeoutError(waited: number): PoolError {
    return timeoutError("ResourcePool.get", waited, this.describe(), this.#life.failure);
  }
}
