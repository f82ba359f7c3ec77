import { readClock } from "../internal/clock.js";
import type { Deadline, Deadlines } from "../internal/deadlines.js";
import type { Backoff } from "./options.js";
import type { Settings } from "./settings.js";

const REFILL_BACKOFF: Backoff = { initial: 100, max: 10_000 };

/** Decides when a factory may start: `maxConcurrentCreates` and the pauses of `createBackoff`. */
export class CreateGate {
  /** Creates between `enter` and their end. */
  running = 0;
  /** Called whenever a create that could not start might now. */
  onOpen: () => void = () => undefined;
  /** Failures in a row. Creates that ran side by side count as one. */
  #streak = 0;
  #paused = false;
  #pauseEnd: Deadline | null = null;
  readonly #limit: number;
  readonly #pausesCallers: boolean;
  readonly #backoff: Backoff | undefined;
  readonly #deadlines: Deadlines;

  constructor(
    settings: Pick<Settings<never>, "maxConcurrentCreates" | "createBackoff" | "minIdle">,
    deadlines: Deadlines,
  ) {
    this.#limit = settings.maxConcurrentCreates;
    this.#pausesCallers = settings.createBackoff !== undefined;
    this.#backoff = settings.createBackoff ?? (settings.minIdle > 0 ? REFILL_BACKOFF : undefined);
    this.#deadlines = deadlines;
  }

  get openToCallers(): boolean {
    return this.running < this.#limit && !(this.#paused && this.#pausesCallers);
  }

  get openToRefills(): boolean {
    return this.running < this.#limit && !this.#paused;
  }

  get streak(): number {
    return this.#streak;
  }

  enter(): void {
    this.running++;
    // While the factory is failing, one create goes through for each pause. Timing the pause from the
    // start of that create means that one which hangs does not shut the gate for good.
    if (this.#streak > 0 && !this.#paused) this.#pause();
  }

  succeeded(): void {
    this.#streak = 0;
    this.endPause();
    this.leave();
  }

  failed(streakAtStart: number): void {
    this.#streak = Math.max(this.#streak, streakAtStart + 1);
    this.#pause();
    this.leave();
  }

  /** Ends a create, or gives back a turn that was not used. */
  leave(): void {
    this.running--;
    this.onOpen();
  }

  endPause(): void {
    this.#paused = false;
    this.#deadlines.cancel(this.#pauseEnd);
  }

  #pause(): void {
    if (this.#backoff === undefined) return;
    this.#deadlines.cancel(this.#pauseEnd);
    const longest = Math.min(this.#backoff.initial * 2 ** (this.#streak - 1), this.#backoff.max);
    this.#paused = true;
    this.#pauseEnd = this.#deadlines.add(readClock() + longest * (1 - Math.random() / 2), {
      expire: () => {
        this.endPause();
        this.onOpen();
      },
    });
  }
}
