import { after, type Outcome } from "../../internal/attempt.js";
import { timeoutError } from "../../internal/errors.js";
import type { Terms } from "../../internal/wait-options.js";
import { WaitQueue } from "../../internal/wait-queue.js";
import type { CoreParts } from "../creation/policy.js";
import { Part } from "../slots/part.js";

/** The calls that wait for the pool to be of use, and borrow nothing: `warm` and `probe`. */
export class Readiness<T extends object> extends Part<T, CoreParts<T>> {
  readonly #warmers = this.#queue("warm", () => {
    const { free, settings, creating } = this.state;
    return `${free.idle} of ${settings.minIdle} idle, ${creating} creating`;
  });
  /** All share one attempt, which checks at most one idle resource and then creates at most one. */
  readonly #probers = this.#queue("probe", () => this.callers.describe());
  #check: "due" | "running" | "failed" = "due";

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
    const { capacity, free, active, settings } = this.state;
    if (capacity.closed) {
      for (const queue of [this.#warmers, this.#probers]) queue.rejectAll(this.callers.closedError());
      return;
    }
    if (free.idle >= settings.minIdle || active >= capacity.target) this.#warmers.resolveAll();
    if (this.#probers.size > 0 && this.#check !== "running") this.#advanceProbe();
  }

  #queue(call: string, describe: () => string): WaitQueue<void> {
    const { settings, shared, life } = this.state;
    const name = `${settings.label.kind}.${call}${settings.label.tag}`;
    return new WaitQueue(shared.waits, {
      timeoutError: (waited) => timeoutError(name, waited, describe(), life),
    });
  }

  #join(queue: WaitQueue<void>, terms: Terms): Promise<void> {
    const { promise } = queue.join(terms);
    this.review();
    return promise;
  }

  #advanceProbe(): void {
    const { state, policy, creator } = this.parts;
    const { free, loans, creating, life, settings } = state;
    const idle = settings.lifo ? free.newest : free.oldest;
    const canCreate = policy.hasRoom;
    if (idle !== null && this.#check === "due") {
      this.#check = "running";
      void after(this.slots.recheck(this.slots.take(idle), "recheck", settings.ping), (passed) => {
        this.#check = passed ? "due" : "failed";
        if (passed) this.#probers.resolveAll();
        else this.review();
      });
    } else if (loans.inUse > 0 && !(canCreate && policy.failsItsCaller)) {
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
