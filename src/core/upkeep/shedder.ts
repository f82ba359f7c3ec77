import { Alarm } from "../../internal/alarm.js";
import { readClock } from "../../internal/clock.js";
import { stacklessError } from "../../internal/errors.js";
import { type Link, link, List } from "../../internal/list.js";
import type { Shed } from "../config/options.js";
import type { CoreParts } from "../creation/policy.js";
import type { Caller } from "../slots/callers.js";
import { Part } from "../slots/part.js";

/** Waiters in order of arrival, among whom some may have left. */
type Arrivals<T> = List<Link<Caller<T>>>;

interface Overload<T> {
  /** Those who have yet to wait `target`. */
  readonly recent: Arrivals<T>;
  /** Those who have, and whose priority lets them wait `interval`. */
  readonly spared: Arrivals<T>;
  /** Of all who have queued during it, since those of the lowest are gone most of the time. */
  lowestPriority: number;
}

/** The `shed` option: under lasting overload, turns callers away early so that the rest wait little. */
export class Shedder<T extends object> extends Part<T, CoreParts<T>> {
  /** The end of the `interval`; once overloaded, the moment when the next waiter has waited too long. */
  readonly #alarm = new Alarm(this.state.shared.waits, () => this.#turnAway());
  /** The moment when a create that counts as growth would be overdue. */
  readonly #growthEnd = new Alarm(this.state.shared.waits, () => this.review());
  /** The creates that had failed when the queue began. */
  #earlierErrors: number | undefined;
  #overload: Overload<T> | undefined;
  readonly #shed: Shed;

  constructor(parts: CoreParts<T>, shed: Shed) {
    super(parts);
    this.#shed = shed;
  }

  queued(caller: Caller<T>): void {
    if (this.#overload !== undefined) {
      add(this.#overload, caller);
      this.#plan(this.#overload);
    } else if (this.#uncovered <= 1) {
      // A hand-off sets off no review, so the break that it made is noticed here, or at the end of the interval.
      this.#alarm.set(Infinity);
    }
  }

  review(): void {
    const { createTimes, counters } = this.state;
    const isEmpty = this.callers.waiting === 0;
    this.#earlierErrors = isEmpty ? undefined : (this.#earlierErrors ?? counters.createErrors);
    const isGrowing = !isEmpty && this.#overload === undefined && this.#isGrowing;
    this.#growthEnd.set(isGrowing ? createTimes.nextOverdueAt : Infinity);
    if (isEmpty || isGrowing) {
      this.#alarm.set(Infinity);
      this.#overload = undefined;
    } else if (!this.#alarm.isSet) {
      this.#alarm.set(readClock() + this.#shed.interval);
    }
  }

  /** The queued callers beyond the creates that are running. */
  get #uncovered(): number {
    return this.callers.queued - this.state.creating - this.state.converting;
  }

  /** Whether a create is running for each queued caller; or one is running or has room, and none fails or hangs. */
  get #isGrowing(): boolean {
    const { creating, converting, free, active, shortfall, createTimes, counters } = this.state;
    if (this.#uncovered <= 0) return true;
    // A key that has never connected may simply be slower than the others.
    const hangs = createTimes.latestSuccess > -Infinity && createTimes.isHanging;
    // After a failure that may be long past, a create gets the benefit of the doubt.
    const isRetrying = creating > 0 && counters.createErrors === this.#earlierErrors;
    if (hangs || (this.parts.creator.isFailing && !isRetrying)) return false;
    return creating + converting > 0 || active === 0 || (free.empty > 0 && shortfall === 0);
  }

  #turnAway(): void {
    if (this.#overload === undefined && this.#uncovered <= 0) return this.review();
    const overload = (this.#overload ??= this.#begin());
    const now = readClock();
    const lowest: Caller<T>[] = [];
    for (const caller of takeOverdue(overload.recent, this.#shed.target, now)) {
      if (caller.terms.priority > overload.lowestPriority) overload.spared.push(link(caller));
      else lowest.push(caller);
    }
    const overdue = lowest.concat(takeOverdue(overload.spared, this.#shed.interval, now));
    for (const caller of overdue) caller.leave();
    overdue.sort((a, b) => a.terms.priority - b.terms.priority);
    for (const caller of overdue) this.#reject(caller, now - caller.since);
    this.#plan(overload);
    this.parts.changed();
  }

  #begin(): Overload<T> {
    const overload: Overload<T> = { recent: new List(), spared: new List(), lowestPriority: Infinity };
    for (const waiter of this.callers.listWaiters()) add(overload, waiter);
    return overload;
  }

  #plan({ recent, spared }: Overload<T>): void {
    const since = (arrivals: Arrivals<T>): number => arrivals.head?.value.since ?? Infinity;
    this.#alarm.set(Math.min(since(recent) + this.#shed.target, since(spared) + this.#shed.interval));
  }

  #reject(caller: Caller<T>, waited: number): void {
    const { counters, settings } = this.state;
    const { kind, tag } = settings.label;
    counters.shed++;
    const message = `${kind} is overloaded${tag}: shed after ${Math.round(waited)} ms (${this.callers.describe()})`;
    caller.rejectWithStack(this.callers.refuse(stacklessError("POOL_OVERLOADED", message)));
  }
}

function add<T>(overload: Overload<T>, caller: Caller<T>): void {
  overload.recent.push(link(caller));
  overload.lowestPriority = Math.min(overload.lowestPriority, caller.terms.priority);
}

/** Takes those from the head who have left or have waited `wait`, and returns the latter. */
function takeOverdue<T>(arrivals: Arrivals<T>, wait: number, now: number): Caller<T>[] {
  const overdue: Caller<T>[] = [];
  for (let oldest = arrivals.head?.value; oldest !== undefined; oldest = arrivals.head?.value) {
    if (oldest.isWaiting && oldest.since + wait > now) break;
    arrivals.shift();
    if (oldest.isWaiting) overdue.push(oldest);
  }
  return overdue;
}
