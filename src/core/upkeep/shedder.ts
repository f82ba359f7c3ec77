import { readClock } from "../../internal/clock.js";
import type { Deadline } from "../../internal/deadlines.js";
import { stacklessError } from "../../internal/errors.js";
import { type Link, link, List } from "../../internal/list.js";
import type { Shed } from "../config/options.js";
import type { Caller } from "../slots/callers.js";
import { type BaseParts, Part } from "../slots/part.js";

/** The `shed` option: under lasting overload, turns callers away early so that the rest wait little. */
export class Shedder<T extends object> extends Part<T> {
  /** The end of the `interval`; once overloaded, the moment when the oldest waiter passes `target`. */
  #deadline: Deadline | null = null;
  /** Only while overloaded: the waiters in order of arrival, among whom some may have left. */
  #arrivals: List<Link<Caller<T>>> | undefined;
  readonly #shed: Shed;

  constructor(parts: BaseParts<T>, shed: Shed) {
    super(parts);
    this.#shed = shed;
  }

  queued(caller: Caller<T>): void {
    this.#arrivals?.push(link(caller));
  }

  review(): void {
    const { waits } = this.state.shared;
    if (this.callers.waiting === 0 || (this.#arrivals === undefined && this.#isGrowing)) {
      waits.cancel(this.#deadline);
      this.#deadline = null;
      this.#arrivals = undefined;
    } else {
      this.#deadline ??= waits.add(readClock() + this.#shed.interval, { expire: () => this.#turnAway() });
    }
  }

  /** Whether a create is running, or there is room for one. */
  get #isGrowing(): boolean {
    const { creating, converting, free, active, shortfall } = this.state;
    return creating + converting > 0 || active === 0 || (free.empty > 0 && shortfall === 0);
  }

  #turnAway(): void {
    const arrivals = (this.#arrivals ??= this.#listWaiters());
    const { target } = this.#shed;
    const now = readClock();
    const overdue: Caller<T>[] = [];
    let oldest = arrivals.head?.value;
    for (; oldest !== undefined; oldest = arrivals.head?.value) {
      if (oldest.isWaiting && oldest.since + target > now) break;
      arrivals.shift();
      if (oldest.leave()) overdue.push(oldest);
    }
    overdue.sort((a, b) => a.terms.priority - b.terms.priority);
    for (const caller of overdue) this.#reject(caller, now - caller.since);
    if (oldest !== undefined) {
      this.#deadline = this.state.shared.waits.add(oldest.since + target, {
        expire: () => this.#turnAway(),
      });
    }
    this.parts.changed();
  }

  #listWaiters(): List<Link<Caller<T>>> {
    const arrivals = new List<Link<Caller<T>>>();
    for (const waiter of this.callers.listWaiters()) arrivals.push(link(waiter));
    return arrivals;
  }

  #reject(caller: Caller<T>, waited: number): void {
    const { counters, settings } = this.state;
    const { kind, tag } = settings.label;
    counters.shed++;
    const message = `${kind} is overloaded${tag}: shed after ${Math.round(waited)} ms (${this.callers.describe()})`;
    caller.rejectWithStack(stacklessError("POOL_OVERLOADED", message));
  }
}
