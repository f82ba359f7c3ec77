import { Part, type Parts } from "../core/index.js";
import { readClock } from "../internal/clock.js";

/** Vitess's own limit. */
const PREFILL_MS = 30_000;

/** Fills a new pool in the background, trying each slot once. After 30 s it gives up, creates that are running included. */
export class Prefill<T extends object> extends Part<T, Parts<T>> {
  #untried = 0;
  #running = 0;
  readonly #endsAt = readClock() + PREFILL_MS;
  readonly #parallelism: number;

  constructor(parts: Parts<T>, parallelism: number) {
    super(parts);
    this.#parallelism = parallelism;
    // A microtask later, so that the factory does not run inside the constructor.
    void Promise.resolve().then(() => {
      this.#untried = this.state.free.empty;
      parts.changed();
    });
  }

  review(): void {
    if (this.#untried === 0) return;
    const { state, policy, creator } = this.parts;
    const left = Math.ceil(this.#endsAt - readClock());
    this.#untried = state.capacity.closed || left <= 0 ? 0 : Math.min(this.#untried, state.free.empty);
    if (this.#untried === 0 || this.#running >= this.#parallelism || !policy.canCreate) return;
    this.#untried--;
    this.#running++;
    creator.createSpare(() => this.#running--, Math.min(left, state.settings.createTimeout || Infinity));
    this.parts.changed();
  }
}
