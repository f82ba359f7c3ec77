import type { Entry, Extension, Parts } from "../core/index.js";
import { isolate } from "../internal/attempt.js";
import { readClock } from "../internal/clock.js";
import { type Duration, toDuration } from "./durations.js";
import { Prefill } from "./prefill.js";
import { type RefreshCheck, Refresher } from "./refresher.js";
import { WithContext } from "./with-context.js";

/**
 * Hears of a wait that `WaitCount` counts: when it began, and how long it took, in nanoseconds.
 *
 * @group ResourcePool
 */
export type LogWait = (start: Date, waited: Duration) => unknown;

/** The checked arguments of a call from 2019 or later. Durations are milliseconds. */
export interface Call {
  readonly signalCoversOnlyQueue: boolean;
  readonly prefillParallelism: number;
  readonly logWait: LogWait | null;
  readonly refreshCheck: RefreshCheck | null;
  readonly refreshInterval: number;
}

/** What the pools of Vitess since 2019 do, and earlier ones do not. @internal */
export class LaterVitess<T extends object> extends WithContext<T> implements Extension<T> {
  /** From the first replacement of an expired resource until none is left to replace. */
  lendsExpired = false;
  /** Idle resources that wait their turn to be replaced, each with the time at which it was last offered. */
  readonly #expired = new Map<Entry<T>, number>();
  #isReplacing = false;
  readonly #prefill: Prefill<T> | undefined;
  readonly #refresher: Refresher<T> | undefined;
  readonly #call: Call;

  constructor(parts: Parts<T>, call: Call) {
    super(parts, call.signalCoversOnlyQueue);
    const { refreshCheck, refreshInterval, prefillParallelism } = (this.#call = call);
    if (refreshCheck !== null && refreshInterval > 0) {
      this.#refresher = new Refresher(parts, refreshCheck, refreshInterval);
    }
    if (prefillParallelism > 0) this.#prefill = new Prefill(parts, prefillParallelism);
  }

  review(): void {
    this.#refresher?.review();
    this.#prefill?.review();
    if (!this.#isReplacing) this.#replaceNext();
  }

  waited(milliseconds: number): void {
    const { logWait } = this.#call;
    if (logWait === null) return;
    queueMicrotask(() => logWait(new Date(Date.now() - milliseconds), toDuration(milliseconds)));
  }

  created(entry: Entry<T>): void {
    if (judgesOwnAge(entry.resource)) entry.liveForever();
  }

  returned(entry: Entry<T>): void {
    const { resource } = entry;
    isolate(() => {
      if (judgesOwnAge(resource) && resource.Expired(toDuration(this.state.drawLifetime())) === true) {
        entry.expire();
      }
    });
  }

  expired(entry: Entry<T>): void {
    this.#expired.set(entry, entry.offeredAt);
    this.parts.changed();
  }

  refill(): boolean {
    if (!this.#mayRefill) return false;
    this.parts.creator.replace();
    return true;
  }

  get #mayRefill(): boolean {
    return !this.slots.isFull && this.parts.creator.isOpen;
  }

  /** One at a time, while callers go on using the rest, so that a connect which hangs costs one slot. */
  #replaceNext(): void {
    for (const [entry, offeredAt] of this.#expired) {
      this.#expired.delete(entry);
      if (entry.isIdle && entry.offeredAt === offeredAt) return this.#replace(entry);
    }
    this.lendsExpired = false;
  }

  #replace(entry: Entry<T>): void {
    const { slots } = this;
    const finish = (): void => void (this.#isReplacing = false);
    this.#isReplacing = this.lendsExpired = true;
    // The timer may be a millisecond early.
    const reason = readClock() + 1 >= entry.retiresAt ? "lifetime" : "idle";
    const floods = this.checker.expiredAtOnce(entry);
    slots.close(slots.take(entry), reason, () => {
      if (this.#mayRefill && !floods) return this.parts.creator.replace(finish);
      finish();
      slots.release(true);
    });
  }
}

function judgesOwnAge(resource: object): resource is { Expired(lifetime: Duration): unknown } {
  return typeof (resource as { Expired?: unknown }).Expired === "function";
}
