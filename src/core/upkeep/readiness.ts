import { after, type Outcome } from "../../internal/attempt.js";
import { timeoutError } from "../../internal/errors.js";
import { NO_TERMS, type Terms } from "../../internal/wait-options.js";
import { WaitQueue } from "../../internal/wait-queue.js";
import type { CoreParts } from "../creation/policy.js";

/** The calls that wait for the pool to be of use, and borrow nothing: `warm` and `probe`. */
export class Readiness<T extends object> {
  readonly #warmers: WaitQueue<void>;
  /** All share one attempt, which checks at most one idle resource and then creates at most one. */
  readonly #probers: WaitQueue<void>;
  #check: "due" | "running" | "failed" = "due";
  readonly #parts: CoreParts<T>;

  constructor(parts: CoreParts<T>) {
    this.#parts = parts;
    const { state, callers } = parts;
    const { settings, free, life, shared } = state;
    const queue = (call: string, describe: () => string): WaitQueue<void> =>
      new WaitQueue(shared.waits, {
        timeoutError: (waited) =>
          timeoutError(`${settings.label.kind}.${call}${settings.label.tag}`, waited, describe(), life),
      });
    this.#warmers = queue(
      "warm",
      () => `${free.idle} of ${settings.minIdle} idle, ${state.creating} creating`,
    );
    this.#probers = queue("probe", () => callers.describe());
  }

  warm(terms: Terms): Promise<void> {
    return this.#join(this.#warmers, terms);
  }

  probe(terms: Terms): Promise<void> {
    if (this.#probers.size === 0 && this.#check === "failed") this.#check = "due";
    return this.#join(this.#probers, terms);
  }

  /** Any create has ended, whoever began it. */
  created(outcome: Outcome<unknown>): void {
    if (outcome.ok) {
      this.#probers.resolveAll();
    } else {
      this.#warmers.rejectAll(outcome.error);
      if (this.#check !== "running") this.#probers.rejectAll(outcome.error);
    }
  }

  review(): void {
    if (this.#warmers.size + this.#probers.size === 0) return;
    const { capacity, free, active, settings } = this.#parts.state;
    if (capacity.closed) {
      for (const queue of [this.#warmers, this.#probers]) queue.rejectAll(this.#parts.callers.closedError());
      return;
    }
    if (free.idle >= settings.minIdle || active >= capacity.target) this.#warmers.resolveAll();
    if (this.#probers.size > 0 && this.#check !== "running") this.#advanceProbe();
  }

  #join(queue: WaitQueue<void>, terms: Terms): Promise<void> {
    const { promise } = queue.join(terms);
    this.review();
    return promise;
  }

  #advanceProbe(): void {
    const { state, callers, policy, creator } = this.#parts;
    const { free, loans, creating, life, settings } = state;
    const idle = settings.lifo ? free.newest : free.oldest;
    const canCreate = callers.queued === 0 && policy.canCreate;
    if (idle !== null && this.#check === "due") {
      this.#check = "running";
      void after(this.#parts.slots.recheck(this.#parts.slots.take(idle)), (passed) => {
        this.#check = passed ? "due" : "failed";
        if (passed) this.#probers.resolveAll();
        else this.review();
      });
    } else if (loans.inUse > 0 && !policy.createsFor(NO_TERMS)) {
      // A caller would wait for one of these loans, whatever the factory does.
      this.#probers.resolveAll();
    } else if (creating > 0) {
      // Its outcome answers the probe.
    } else if (canCreate) {
      creator.createSpare();
    } else if (life.failure !== undefined && free.empty > 0) {
      this.#probers.rejectAll(life.failure.cause);
    }
  }
}
