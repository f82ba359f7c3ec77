import type { Entry } from "../slots/entry.js";
import { Part } from "../slots/part.js";
import { Pause } from "./backoff.js";
import type { CoreParts } from "./policy.js";

/** The `minIdle` option: creates resources that are meant to be idle. */
export class Refiller<T extends object> extends Part<T, CoreParts<T>> {
  #running = 0;
  #isDue = false;
  #failedNewChecks = 0;
  /** Holds back refills while `validate` refuses even new resources, or they expire as soon as they are made. */
  readonly #pause = new Pause(this.state.settings.backoff, this.state.shared.upkeep, () =>
    this.parts.changed(),
  );

  /**
   * Refills wait a microtask, so that the factory runs neither inside the pool's constructor nor in the
   * middle of somebody else's call.
   */
  review(): void {
    if (this.state.capacity.closed) return this.#pause.reset();
    if (this.#isDue || !this.#needsRefill()) return;
    this.#isDue = true;
    void Promise.resolve().then(() => {
      while (!this.state.capacity.closed && this.#needsRefill()) {
        this.#running++;
        this.parts.creator.createSpare(() => this.#running--);
      }
      this.#isDue = false;
    });
  }

  /** An idle resource has reached its `idleTimeout` or lifetime. */
  expired(entry: Entry<T>): void {
    const pause = this.#pause;
    if (pause.isOn || this.state.capacity.closed) return;
    if (this.checker.expiredAtOnce(entry)) pause.failed(pause.streak);
    else if (this.#failedNewChecks === 0) pause.reset();
  }

  #needsRefill(): boolean {
    const { state, checker, policy, creator } = this.parts;
    const pause = this.#pause;
    const { failedNewChecks } = checker;
    if (failedNewChecks === 0 && this.#failedNewChecks > 0) pause.reset();
    else if (failedNewChecks > this.#failedNewChecks && !pause.isOn) pause.failed(pause.streak);
    this.#failedNewChecks = failedNewChecks;
    // A resource in a background check is on its way back, and must not set off the creation of another.
    const expected = state.free.idle + state.rechecking + this.#running;
    return expected < state.settings.minIdle && policy.canCreate && !creator.isPaused && !pause.isOn;
  }
}
