import { findClock, readClock } from "./clock.js";
import { isQueued, OrderedQueue, type Queued } from "./ordered-queue.js";

/** `setTimeout` fires at once when given more than this, so longer waits take several timers in turn. */
const MAX_DELAY = 2 ** 31 - 1;

export interface Expirable {
  expire(): void;
}

export class Deadline implements Queued<Deadline> {
  /** When it is due, on the `performance.now()` clock. */
  declare readonly rank: number;
  declare readonly target: Expirable;
  declare arrival: number;
  declare position: number;
  declare prev: Deadline | null;
  declare next: Deadline | null;

  constructor(due: number, target: Expirable) {
    this.rank = due;
    this.target = target;
    this.arrival = 0;
    this.position = -1;
    this.prev = this.next = null;
  }
}

/**
 * Any number of deadlines on one timer, which keeps the process alive only between `hold()` and
 * `release()`: that is, while somebody is waiting.
 */
export class Deadlines {
  readonly #queue = new OrderedQueue<Deadline>();
  readonly #lingers: boolean;
  /** Never due later than the first deadline. It may be due earlier, and then finds nothing to do. */
  #timer: ReturnType<typeof setTimeout> | undefined;
  #timerDue = Infinity;
  #holds = 0;

  /**
   * With `lingers`, the timer outlives the last cancelled deadline until `stop()`. That spares
   * housekeeping a `clearTimeout` and a `setTimeout` on every loan.
   */
  constructor({ lingers = false } = {}) {
    this.#lingers = lingers;
    findClock();
  }

  /** Returns `null`, and does nothing, for a time that never comes. */
  add(due: number, target: Expirable): Deadline | null {
    if (due === Infinity) return null;
    const deadline = new Deadline(due, target);
    this.#queue.add(deadline);
    if (due < this.#timerDue) this.#arm(due);
    return deadline;
  }

  cancel(deadline: Deadline | null): void {
    if (deadline === null || !isQueued(deadline)) return;
    this.#queue.remove(deadline);
    if (this.#queue.size === 0 && !this.#lingers) this.stop();
  }

  /** Clears the timer. For when no deadline is left. */
  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#timerDue = Infinity;
  }

  hold(): void {
    if (this.#holds++ === 0) this.#applyHolds();
  }

  release(): void {
    if (--this.#holds === 0) this.#applyHolds();
  }

  #arm(due: number): void {
    clearTimeout(this.#timer);
    this.#timerDue = due;
    const delay = Math.min(Math.max(Math.ceil(due - readClock()), 0), MAX_DELAY);
    this.#timer = setTimeout(() => this.#fire(), delay);
    this.#applyHolds();
  }

  #fire(): void {
    // The clock decides what is due, not the timer, which can be early. `#timerDue` stays in the
    // past meanwhile, so deadlines that the targets add do not each arm a timer.
    const now = readClock();
    let first = this.#queue.first();
    for (; first !== null && first.rank <= now; first = this.#queue.first()) {
      this.#queue.remove(first);
      first.target.expire();
    }
    if (first === null) this.stop();
    else this.#arm(first.rank);
  }

  #applyHolds(): void {
    // A browser's timer is a plain number, and there is no process to keep alive.
    if (typeof this.#timer !== "object") return;
    if (this.#holds > 0) this.#timer.ref();
    else this.#timer.unref();
  }
}
