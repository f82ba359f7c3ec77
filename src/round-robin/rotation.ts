import { after } from "../internal/attempt.js";
import { resumable, resume } from "../internal/caller-context.js";
import { readClock } from "../internal/clock.js";
import { Deadlines } from "../internal/deadlines.js";
import { type BaseEntry, newEntry } from "../internal/entries.js";
import { closedError, labelOf, type PoolError, timeoutError } from "../internal/errors.js";
import type { Extras } from "../internal/extras.js";
import { Lifecycle } from "../internal/lifecycle.js";
import { type Link, link, List } from "../internal/list.js";
import { Loans } from "../internal/loans.js";
import type { CloseFunction, Factory } from "../internal/resource.js";
import { type Terms, unlessAborted } from "../internal/wait-options.js";
import { WaitQueue } from "../internal/wait-queue.js";
import type { Waiter, WaitPolicy } from "../internal/waiter.js";

interface Idle<T> {
  readonly entry: BaseEntry<T>;
  readonly since: number;
}

/**
 * The state behind a `RoundRobin`, given arguments that have been checked.
 *
 * While anybody waits, nothing is idle and `size >= capacity`; each method restores that before it runs
 * user code. As in the original, a resource stops counting towards `size` when its close begins.
 */
export class Rotation<T extends object> {
  /** Resources idle, lent or being created. */
  size = 0;
  capacity: number;
  idleTimeout: number;
  waitCount = 0;
  waitTime = 0;
  /** `null` before `open`, and again once a `close` has got every resource back. */
  factory: Factory<T> | null = null;
  readonly idle = new List<Link<Idle<T>>>();
  /** `abandoned` is `draining` after the wait for `close` was given up: nobody is served any more. */
  #phase: "steady" | "draining" | "abandoned" = "steady";
  readonly #loans: Loans<T>;
  readonly #life: Lifecycle<T>;
  readonly #waiters: WaitQueue<T>;
  /** Callers whose resource is being created. */
  readonly #creators: WaitQueue<T>;
  readonly #closers: WaitQueue<void>;

  constructor(capacity: number, idleTimeout: number, close: CloseFunction<T>, extras: Extras<T>) {
    this.capacity = capacity;
    this.idleTimeout = idleTimeout;
    const label = labelOf("RoundRobin");
    const deadlines = new Deadlines();
    this.#loans = new Loans(label, close, newEntry);
    this.#life = new Lifecycle({ label, close, extras }, this.#loans, deadlines);
    const policy: WaitPolicy = {
      timeoutError: (waited, unmoved) => this.#timeoutError("get", waited, unmoved),
    };
    this.#waiters = new WaitQueue(deadlines, policy);
    this.#creators = new WaitQueue(deadlines, policy);
    this.#closers = new WaitQueue(deadlines, {
      timeoutError: (waited) => this.#timeoutError("close", waited, false),
      gaveUp: () => this.#abandon(),
    });
  }

  /** Returns `null` where `get` must queue. */
  take(terms: Terms): T | Promise<T> | null {
    for (;;) {
      // Checked on each turn, as closing an expired resource runs user code.
      if (this.factory === null || this.#phase !== "steady") throw closedError("RoundRobin");
      const first = this.idle.shift()?.value;
      if (first === undefined) break;
      if (this.idleTimeout === 0 || readClock() - first.since <= this.idleTimeout) {
        return this.#lend(first.entry);
      }
      this.#retire([first.entry]);
    }
    if (this.size >= this.capacity) return null;
    this.size++;
    return this.#create(terms);
  }

  queue(terms: Terms): Promise<T> {
    return resumable(this.#waiters.join(terms).promise);
  }

  put(resource: T | null): void {
    const entry = this.#loans.takeBack(resource);
    if (entry === null) this.#freeRoom();
    else this.#offer(entry);
  }

  setCapacity(capacity: number): void {
    this.capacity = capacity;
    this.#retireIdleBeyond(capacity);
  }

  async close(terms: Terms): Promise<void> {
    if (this.#phase === "steady") this.#phase = "draining";
    this.#retireIdleBeyond(0);
    if (this.#isSettled) unlessAborted(terms);
    else await this.#closers.join(terms).promise;
  }

  get #isSettled(): boolean {
    return this.#phase === "steady" && this.#life.closing === 0;
  }

  /** For a caller who has been counted in `size`. */
  #create(terms: Terms): Promise<T> {
    const caller = this.#creators.join(terms);
    if (this.#phase === "abandoned") caller.abort(closedError("RoundRobin"));
    if (!caller.isWaiting) {
      this.#freeRoom();
      return caller.promise;
    }
    void after(this.#life.create(this.factory as Factory<T>, caller), (outcome) => {
      if (!outcome.ok) {
        if (caller.leave()) caller.reject(outcome.error);
        this.#freeRoom();
      } else if (caller.leave()) {
        caller.resolve(this.#lend(outcome.value));
      } else {
        this.#offer(outcome.value);
      }
    });
    return caller.promise;
  }

  #offer(entry: BaseEntry<T>): void {
    if (this.size > this.capacity) this.#retire([entry]);
    else if (this.#waiters.size > 0) this.#nextWaiter().resolve(this.#lend(entry));
    else if (this.#phase !== "steady") this.#retire([entry]);
    else this.idle.push(link({ entry, since: readClock() }));
  }

  #lend(entry: BaseEntry<T>): T {
    this.#loans.lend(entry);
    return entry.resource;
  }

  #timeoutError(call: string, waited: number, unmoved: boolean): PoolError {
    const { inUse } = this.#loans;
    const { creating, failure } = this.#life;
    const state = `${inUse} in use, ${creating} creating, ${this.#waiters.size} waiting`;
    const stuck = unmoved && inUse > 0 && inUse >= this.capacity;
    return timeoutError(`RoundRobin.${call}`, waited, state, { failure, stuck });
  }

  #nextWaiter(): Waiter<T> {
    const waiter = this.#waiters.shift() as Waiter<T>;
    this.waitCount++;
    this.waitTime += readClock() - waiter.since;
    return waiter;
  }

  #freeRoom(): void {
    this.size--;
    this.#settle();
  }

  /** Keeps the `count` longest idle, as the original does. */
  #retireIdleBeyond(count: number): void {
    const extra: BaseEntry<T>[] = [];
    while (this.idle.size > count) extra.push((this.idle.pop() as Link<Idle<T>>).value.entry);
    this.#retire(extra.reverse());
  }

  #retire(entries: readonly BaseEntry<T>[]): void {
    this.size -= entries.length;
    this.#dispatch();
    this.#life.closeAll(entries, undefined, () => this.#settle());
    this.#settle();
  }

  /** Lets waiters create while there is room, and ends a drain that has got everything back. */
  #dispatch(): void {
    while (this.size < this.capacity && this.#waiters.size > 0) {
      const waiter = this.#nextWaiter();
      this.size++;
      resume(waiter, () => this.#create({ ...waiter.terms, startedAt: waiter.since }));
    }
    if (this.#phase === "steady" || this.size > 0) return;
    this.#phase = "steady";
    this.factory = null;
    // Only a capacity of 0 leaves anybody here.
    this.#waiters.rejectAll(closedError("RoundRobin"));
  }

  #settle(): void {
    this.#dispatch();
    if (this.#isSettled) this.#closers.resolveAll();
  }

  #abandon(): void {
    // The pool may have been opened again while its last resources were still closing.
    if (this.#phase === "steady") return;
    const error = closedError("RoundRobin");
    this.#phase = "abandoned";
    this.#waiters.rejectAll(error);
    this.#creators.rejectAll(error);
    this.#life.abortUnwanted(error);
  }
}
