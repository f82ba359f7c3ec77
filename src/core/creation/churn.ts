import { readClock } from "../../internal/clock.js";
import type { Entry } from "../slots/entry.js";
import type { Pause } from "./backoff.js";

/** A resource that lives this long is not churn: replacing it costs no more creates than the longest default backoff. */
const MOMENT_MS = 1000;

/**
 * Resources that keep being retired moments after they were made, and before any loan, would flood the server
 * as surely as failures. From the second round of them on, creates back off.
 */
export class Churn<T> {
  /** Rounds of such resources in a row. Those that were made side by side count as one. */
  rounds = 0;
  /** The first resource made since churn began. If it is lent, or lives long enough, the backoff ends. */
  #firstSince: Entry<T> | undefined;
  readonly pause: Pause;

  constructor(pause: Pause) {
    this.pause = pause;
  }

  /** `round` is what `rounds` was when the create began. */
  created(entry: Entry<T>, round: number): void {
    entry.round = round;
    if (this.rounds > 0) this.#firstSince ??= entry;
  }

  /** `entry` has been evicted, or was outdated when it arrived. */
  wasted(entry: Entry<T>): void {
    this.review();
    if (provedUsable(entry)) return;
    if (entry === this.#firstSince) this.#firstSince = undefined;
    this.rounds = Math.max(this.rounds, entry.round + 1);
    if (this.rounds > 1) this.pause.failed(this.rounds - 2);
  }

  review(): void {
    if (this.#firstSince === undefined || !provedUsable(this.#firstSince)) return;
    this.pause.reset();
    this.#firstSince = undefined;
    this.rounds = 0;
  }
}

function provedUsable<T>({ uses, joinedAt }: Entry<T>): boolean {
  return uses > 0 || readClock() - joinedAt >= MOMENT_MS;
}
