import { Alarm } from "../../internal/alarm.js";
import { after, attempt } from "../../internal/attempt.js";
import { readClock } from "../../internal/clock.js";
import { timeoutError } from "../../internal/errors.js";
import type { Extras } from "../../internal/extras.js";
import { type BaseParts, Part } from "../slots/part.js";

/** Checks do not overlap. One that has run for this many intervals is given up, so that it cannot stop the rest. */
const INTERVALS_IN_A_CHECK = 10;

type Refresh = NonNullable<Extras<never>["refresh"]>;

/** Asks at an interval whether to retire every resource, on a timer that never keeps the process alive. */
export class Refresher<T extends object> extends Part<T> {
  readonly #alarm = new Alarm(this.state.shared.upkeep, () => this.#check());
  readonly #refresh: Refresh;

  constructor(parts: BaseParts<T>, refresh: Refresh) {
    super(parts);
    this.#refresh = refresh;
    this.#alarm.set(readClock() + refresh.interval);
  }

  review(): void {
    if (this.state.capacity.closed) this.#alarm.set(Infinity);
  }

  #check(): void {
    const { shared, capacity, events } = this.state;
    const { check, interval } = this.#refresh;
    const next = readClock() + interval;
    const timeout = INTERVALS_IN_A_CHECK * interval;
    const timedOut = (): Error => timeoutError("refreshCheck", timeout, `${INTERVALS_IN_A_CHECK} intervals`);
    const report = (error: unknown): void => events.emit("createError", error);
    void after(
      attempt(() => check(report), { deadlines: shared.upkeep, timeout, timedOut }),
      (answer) => {
        if (capacity.closed) return;
        this.#alarm.set(next);
        if (!answer.ok) report(answer.error);
        else if (answer.value === true) this.slots.outdate()();
      },
    );
  }
}
