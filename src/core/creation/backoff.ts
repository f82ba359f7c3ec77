import { readClock } from "../../internal/clock.js";
import type { Deadline, Deadlines } from "../../internal/deadlines.js";
import type { Backoff } from "../config/options.js";

/** A jittered exponential pause between tries that keep failing. */
export class Pause {
  /** Failures in a row. Tries that ran side by side count as one. */
  streak = 0;
  #isOn = false;
  #end: Deadline | null = null;
  readonly #backoff: Backoff | undefined;
  readonly #deadlines: Deadlines;
  readonly #onEnd: () => void;

  /** Without `backoff` it only counts. */
  constructor(backoff: Backoff | undefined, deadlines: Deadlines, onEnd: () => void) {
    this.#backoff = backoff;
    this.#deadlines = deadlines;
    this.#onEnd = onEnd;
  }

  get isOn(): boolean {
    if (this.#isOn) this.#deadlines.follow();
    return this.#isOn;
  }

  /**
   * While tries are failing, one goes through for each pause. Timing the pause from the start of that try
   * means that one which hangs does not hold up the next for good.
   */
  tried(): void {
    if (this.streak > 0 && !this.#isOn) this.#start();
  }

  failed(streakAtStart: number): void {
    this.streak = Math.max(this.streak, streakAtStart + 1);
    this.#start();
  }

  reset(): void {
    this.streak = 0;
    this.#stop();
  }

  #start(): void {
    if (this.#backoff === undefined) return;
    this.#deadlines.cancel(this.#end);
    const longest = Math.min(this.#backoff.initial * 2 ** (this.streak - 1), this.#backoff.max);
    this.#isOn = true;
    this.#end = this.#deadlines.add(readClock() + longest * (1 - Math.random() / 2), {
      expire: () => {
        this.#stop();
        this.#onEnd();
      },
    });
  }

  #stop(): void {
    this.#isOn = false;
    this.#deadlines.cancel(this.#end);
    this.#end = null;
  }
}
