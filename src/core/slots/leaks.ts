import { readClock } from "../../internal/clock.js";
import { type Deadline, Deadlines } from "../../internal/deadlines.js";
import { type Link, link, List } from "../../internal/list.js";
import type { State } from "./state.js";

interface Watch<T> {
  readonly resource: T;
  readonly deadline: Deadline | null;
}

/** Reports each loan that outlives `leakThreshold`, on a timer that never keeps the process alive. */
export class LeakWatch<T extends object> {
  readonly #deadlines: Deadlines;
  /** In the order lent. Never longer than the number of open loans. */
  readonly #watches = new List<Link<Watch<T>>>();
  readonly #links = new Map<T, Link<Watch<T>>>();
  readonly #state: State<T>;

  constructor(state: State<T>) {
    this.#state = state;
    this.#deadlines = state.shared.home(() => new Deadlines({ lingers: true }));
  }

  lent(resource: T, trace: Error | undefined): void {
    this.#forget(resource);
    const { settings, counters, events } = this.#state;
    const lentAt = readClock();
    const deadline = this.#deadlines.add(lentAt + settings.leakThreshold, {
      expire: () => {
        counters.leaks++;
        events.emit("leak", { resource, age: readClock() - lentAt, stack: trace?.stack ?? "" });
      },
    });
    this.#links.set(resource, this.#watches.push(link({ resource, deadline })));
  }

  /** A loan has ended with `resource` coming back. */
  returned(resource: T | null): void {
    if (resource !== null) this.#forget(resource);
    // `put(null)` and replacements name no loan. Guessing the newest keeps watch on the oldest, which
    // are the likely leaks; a wrong guess is made good here when the real borrower returns.
    const newest = this.#watches.tail;
    if (newest !== null && this.#watches.size > this.#state.loans.inUse) this.#forget(newest.value.resource);
  }

  /** For when no loan is left. */
  stop(): void {
    this.#deadlines.stop();
  }

  #forget(resource: T): void {
    const watch = this.#links.get(resource);
    if (watch === undefined) return;
    this.#links.delete(resource);
    this.#deadlines.cancel(this.#watches.remove(watch).value.deadline);
  }
}
