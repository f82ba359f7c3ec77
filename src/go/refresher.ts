import { Part, type Parts } from "../core/index.js";
import { Alarm } from "../internal/alarm.js";
import { after, attempt, type Outcome } from "../internal/attempt.js";
import { wrongType } from "../internal/checks.js";
import { readClock } from "../internal/clock.js";
import { timeoutError } from "../internal/errors.js";

/**
 * Says whether to retire every resource, as after a change of DNS. Its error is emitted as `createError` on the
 * pool's `native`, and is not counted as a failed connect. Go: `RefreshCheck`.
 *
 * @group ResourcePool
 */
export type RefreshCheck = () =>
  | readonly [refresh: boolean, err: Error | null]
  | PromiseLike<readonly [refresh: boolean, err: Error | null]>;

/** Checks do not overlap. One that has run for this many intervals is given up, so that it cannot stop the rest. */
const INTERVALS_IN_A_CHECK = 10;

/** Runs `refreshCheck` at an interval, on a timer that never keeps the process alive. @internal */
export class Refresher<T extends object> extends Part<T> {
  readonly #alarm = new Alarm(this.state.shared.upkeep, () => this.#ask());
  readonly #check: RefreshCheck;
  readonly #interval: number;

  constructor(parts: Parts<T>, check: RefreshCheck, interval: number) {
    super(parts);
    this.#check = check;
    this.#interval = interval;
    this.#alarm.set(readClock() + interval);
  }

  review(): void {
    if (this.state.capacity.closed) this.#alarm.set(Infinity);
  }

  #ask(): void {
    const { shared, capacity, events } = this.state;
    const next = readClock() + this.#interval;
    const timeout = INTERVALS_IN_A_CHECK * this.#interval;
    const timedOut = (): Error => timeoutError("refreshCheck", timeout, `${INTERVALS_IN_A_CHECK} intervals`);
    void after(attempt(this.#check, { deadlines: shared.upkeep, timeout, timedOut }), (answer) => {
      if (capacity.closed) return;
      this.#alarm.set(next);
      // As in Vitess, an error does not undo a `true` beside it.
      const [refresh, error] = toPair(answer);
      if (error !== null && error !== undefined) events.emit("createError", error);
      if (refresh === true) this.slots.outdate()();
    });
  }
}

function toPair(answer: Outcome<unknown>): readonly unknown[] {
  if (!answer.ok) return [false, answer.error];
  if (Array.isArray(answer.value)) return answer.value;
  return [false, wrongType("refreshCheck's result", "a [boolean, error] pair", answer.value)];
}
