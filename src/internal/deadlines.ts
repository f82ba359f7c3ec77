import { findClock, readClock } from "./clock.js";
import { throwLater } from "./errors.js";
import { captureContext, type AsyncContext, setKeepsAlive, type Timer } from "./host.js";
import { isQueued, OrderedQueue, Ticket } from "./ordered-queue.js";

/** `setTimeout` fires at once when given more than this, so longer waits take several timers in turn. */
const MAX_DELAY = 2 ** 31 - 1;

export interface Expirable {
  expire(): void;
}

/** Its `rank` is when it is due, on the `performance.now()` clock. */
export type Deadline = Ticket<Expirable>;

/**
 * Any number of deadlines on one timer, which keeps the process alive only between `hold()` and
 * `release()`: that is, while somebody is waiting. The timer belongs to the context in which this was
 * made, so it keeps no caller's context alive and runs nothing in one.
 */
export class Deadlines {
  readonly #queue = new OrderedQueue<Deadline>();
  readonly #lingers: boolean;
  readonly #slack: number;
  /** Never due later than the first deadline. It may be due earlier, and then finds nothing to do. */
  #timer: Timer | undefined;
  #timerDue = Infinity;
  /** The pair that the timer was set with, which fake timers may have replaced since. */
  #set: unknown;
  #clear: (timer: never) => void = clearTimeout;
  readonly #inOwnContext: AsyncContext = captureContext();
  #holds = 0;
  /** Counts as held whenever this is. */
  #follower: Deadlines | undefined;

  /**
   * With `lingers`, the timer outlives the last cancelled deadline until `stop()`. That spares
   * its owner a `clearTimeout` and a `setTimeout` on every loan. A timer that fires early by less than
   * `slack` ms counts as on time.
   */
  constructor({ lingers = false, slack = 0 } = {}) {
    this.#lingers = lingers;
    this.#slack = slack;
    findClock();
  }

  /** Returns `null`, and does nothing, for a time that never comes. */
  add(due: number, target: Expirable): Deadline | null {
    if (due === Infinity) return null;
    const deadline = new Ticket(due, target);
    this.#queue.add(deadline);
    if (due < this.#timerDue) this.#arm(due);
    else this.follow();
    if (this.#holds > 0 && this.#lingers) this.#applyHolds();
    return deadline;
  }

  /** Moves the timer over if fake timers have been switched on or off. For whoever relies on an old deadline. */
  follow(): void {
    if (this.#set !== setTimeout && this.#timer !== undefined) this.#arm(this.#timerDue);
  }

  /** Sets the timer afresh, for a runtime in which it may have died with the request that set it. */
  restart(): void {
    if (this.#timer !== undefined) this.#fire();
  }

  cancel(deadline: Deadline | null): void {
    if (deadline === null || !isQueued(deadline)) return;
    this.#queue.remove(deadline);
    if (this.#queue.size > 0) return;
    if (!this.#lingers) this.#clearTimer();
    else if (this.#holds > 0) this.#applyHolds();
  }

  /** Clears a timer that lingers, unless a deadline is left. */
  stop(): void {
    if (this.#queue.size === 0) this.#clearTimer();
  }

  hold(): void {
    if (this.#holds++ > 0) return;
    this.#applyHolds();
    this.#follower?.hold();
  }

  release(): void {
    if (--this.#holds > 0) return;
    this.#applyHolds();
    this.#follower?.release();
  }

  /** From now on, whoever holds these deadlines holds those of `follower` too. */
  lead(follower: Deadlines): void {
    this.#follower = follower;
    if (this.#holds > 0) follower.hold();
  }

  #clearTimer(): void {
    const clear = this.#clear;
    if (this.#timer !== undefined) clear(this.#timer as never);
    this.#timer = undefined;
    this.#timerDue = Infinity;
  }

  #arm(due: number): void {
    this.#clearTimer();
    this.#timerDue = due;
    this.#set = setTimeout;
    this.#clear = clearTimeout;
    const delay = Math.min(Math.max(Math.ceil(due - readClock()), 0), MAX_DELAY);
    // Entered twice, because a fake timer does not restore the context in which it was set.
    this.#timer = this.#inOwnContext(() => setTimeout(() => this.#inOwnContext(() => this.#fire()), delay));
    this.#applyHolds();
  }

  #fire(): void {
    // The clock decides what is due, not the timer, which can be early. `#timerDue` stays in the
    // past meanwhile, so deadlines that the targets add do not each arm a timer.
    const clock = readClock();
    const now = this.#timerDue - clock < this.#slack ? Math.max(clock, this.#timerDue) : clock;
    let first = this.#queue.first();
    for (; first !== null && first.rank <= now; first = this.#queue.first()) {
      this.#queue.remove(first);
      try {
        first.value.expire();
      } catch (error) {
        throwLater(error);
      }
    }
    if (first === null) this.#clearTimer();
    else this.#arm(first.rank);
  }

  #applyHolds(): void {
    if (this.#timer !== undefined) setKeepsAlive(this.#timer, this.#holds > 0 && this.#queue.size > 0);
  }
}
