import type { Request } from "../config/settings.js";
import { type Caller, carryOn } from "../slots/callers.js";
import type { Created } from "../slots/part.js";
import { BackgroundPolicy } from "./background-policy.js";

/**
 * Background creation for a pool that stands in for one with a create for each caller, as `pg.Pool` is. No caller
 * may fare worse here: a failure that is not retried reaches one caller, and only one that is retried sets off
 * a pause. Nor are more slots spent on creates that hang.
 */
export class OneByOnePolicy<T extends object> extends BackgroundPolicy<T> {
  /** Whether the callers in this queue are sitting out a failure. */
  #isRetrying = false;
  /** The queued callers for whom no create has begun. */
  #owed = 0;

  override get canCreate(): boolean {
    const { free, creating, settings } = this.state;
    const isPaused = this.#isRetrying && this.parts.creator.isPaused;
    return free.empty > 0 && creating < settings.maxConcurrentCreates && !isPaused;
  }

  override enqueue(request: Request): Caller<T> | null {
    const { free, creating } = this.state;
    const { queued } = this.callers;
    this.#owed = Math.min(this.#owed, queued) + 1;
    return super.enqueue(
      free.empty > Math.max(queued - creating, 0) ? { ...request, hadRoom: true } : request,
    );
  }

  /** One who would have had a create of its own does not time out in the last part of one. */
  waitsOn(caller: Caller<T>): boolean {
    const { state, callers, creator } = this.parts;
    const { hadRoom, timeout } = caller.terms;
    const nearlyReady = state.settings.extras.nearlyReady?.() ?? 0;
    // If creates are failing, an overdue one may be all that it waits for, and that may never end.
    const isHopeless = this.#isRetrying && creator.isFailing && state.createTimes.overdue > 0;
    if (hadRoom !== true || nearlyReady <= callers.promised || isHopeless) return false;
    caller.resolve(callers.promise({ ...carryOn(caller), timeout: 2 * timeout }).promise);
    return true;
  }

  override review(): void {
    if (this.callers.queued === 0) this.#isRetrying = false;
    super.review();
  }

  override created({ outcome, startedAt }: Created): void {
    // A resource that is retired as it arrives has served nobody, and its backoff must hold.
    if (outcome.ok) return void (this.#isRetrying = true);
    if (this.callers.queued === 0) return;
    this.#isRetrying = true;
    this.askToRetry(outcome.error, (retries) => {
      this.#isRetrying = retries;
      const caller = retries ? undefined : this.#whoseCreate(startedAt);
      if (caller?.leave() === true) caller.reject(this.state.events.refuse(outcome.error));
      else this.#owed++;
    });
  }

  /**
   * The caller who is left without a create when the one begun at `startedAt` fails. Those ahead of it wait for
   * earlier creates, and one who came later may meet a server that is well again.
   */
  #whoseCreate(startedAt: number): Caller<T> | undefined {
    const { createTimes } = this.state;
    const { overdue } = createTimes;
    const ahead = createTimes.timelyBy(startedAt);
    const callers = this.callers.first(ahead + overdue + 1).filter((caller) => caller.startedAt <= startedAt);
    return callers.slice(ahead).at(-1);
  }

  protected override get nextStart(): number {
    return this.callers.queued > this.state.creating || this.#owed > 0 ? 0 : Infinity;
  }

  protected override begin(): void {
    if (this.#owed > 0) this.#owed--;
    super.begin();
  }
}
