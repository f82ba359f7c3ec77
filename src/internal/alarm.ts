import type { Deadline, Deadlines } from "./deadlines.js";

/** One deadline that its owner moves, for work that has only a next time. */
export class Alarm {
  #deadline: Deadline | null = null;
  readonly #deadlines: Deadlines;
  readonly #ring: () => void;

  constructor(deadlines: Deadlines, ring: () => void) {
    this.#deadlines = deadlines;
    this.#ring = ring;
  }

  get isSet(): boolean {
    if (this.#deadline === null) return false;
    this.#deadlines.follow();
    return true;
  }

  /** `Infinity` clears it. */
  set(due: number): void {
    if (due === (this.#deadline?.rank ?? Infinity)) return;
    this.#deadlines.cancel(this.#deadline);
    this.#deadline = this.#deadlines.add(due, this);
  }

  expire(): void {
    this.#deadline = null;
    this.#ring();
  }
}
