import { Part } from "../slots/part.js";
import { Pause } from "./backoff.js";
import type { CoreParts } from "./policy.js";

/** The `minIdle` option: creates resources that are meant to be idle. */
export class Refiller<T extends object> extends Part<T, CoreParts<T>> {
  #running = 0;
  #isDue = false;
  #futileChecks = 0;
  /** Holds back refills while `validate` refuses even new resources. */
  readonly #futility = new Pause(this.state.settings.backoff, this.state.shared.upkeep, () =>
    this.parts.changed(),
  );

  /**
   * Refills wait a microtask, so that the factory runs neither inside the pool's constructor nor in the
   * middle of somebody else's call.
   */
  review(): void {
    if (this.state.capacity.closed) return this.#futility.reset();
    if (this.#isDue || !this.#isShort()) return;
    this.#isDue = true;
    void Promise.resolve().then(() => {
      while (!this.state.capacity.closed && this.#isShort()) {
        this.#running++;
        this.parts.creator.createSpare(() => this.#running--);
      }
      this.#isDue = false;
    });
  }

  #isShort(): boolean {
    const { state, checker, policy, creator } = this.parts;
    const futility = this.#futility;
    const { futileChecks } = checker;
    if (futileChecks === 0 && this.#futileChecks > 0) futility.reset();
    else if (futileChecks > this.#futileChecks && !futility.isOn) futility.failed(futility.streak);
    this.#futileChecks = futileChecks;
    // A resource in a background check is on its way back, and must not set off the creation of another.
    const expected = state.free.idle + state.rechecking + this.#running;
    return expected < state.settings.minIdle && policy.canCreate && !creator.isPaused && !futility.isOn;
  }
}
