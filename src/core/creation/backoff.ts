import { Alarm } from "../../internal/alarm.js";
import { readClock } from "../../internal/clock.js";
import type { Deadlines } from "../../internal/deadlines.js";
import type { Backoff } from "../config/options.js";

/** A jittered exponential pause between tries that keep failing. */
export class Pause {
  /** Failures in a row. Tries that ran side by side count as one. */
  streak = 0;
  #since = 0;
  readonly #end: Alarm;
  readonly #backoff: Backoff | undefined;
  readonly #growth: () => number;

  /** Without `backoff` it only counts. */
  constructor(backoff: Backoff | undefined, deadlines: Deadlines, onEnd: () => void, growth = () => 2) {
    this.#backoff = backoff;
    this.#growth = growth;
    this.#end = new Alarm(deadlines, onEnd);
  }

  get isOn(): boolean {
    return this.#end.isSet;
  }

  /**
   * While tries are failing, one try begins after each pause. The next pause starts when that try begins, not when
   * it ends, so a try that hangs does not block the next.
   */
  tried(): void {
    if (this.streak > 0 && !this.isOn) this.#start();
  }

  failed(streakAtStart: number): void {
    this.streak = Math.max(this.streak, streakAtStart + 1);
    this.#start();
  }

  reset(): void {
    this.streak = 0;
    this.#end.set(Infinity);
  }

  #start(): void {
    if (this.#backoff === undefined) return;
    const { initial, max } = this.#backoff;
    const longest = Math.min(initial * this.#growth() ** (this.streak - 1), max, Number.MAX_SAFE_INTEGER);
    // A failure lengthens the pause that its try began, and does not begin it again.
    if (!this.isOn) this.#since = readClock();
    this.#end.set(this.#since + longest * (1 - Math.random() / 2));
  }
}
