import { after } from "../internal/attempt.js";
import type { Deadlines } from "../internal/deadlines.js";
import { closedError, timeoutError } from "../internal/errors.js";
import type { Terms } from "../internal/wait-options.js";
import { WaitQueue } from "../internal/wait-queue.js";
import type { Lifecycle } from "./lifecycle.js";
import type { Slots } from "./slots.js";

/** Keeps `minIdle` resources idle, and tells `warm` when it has. */
export class Refiller<T extends object> {
  /** Resources that will be idle shortly: being created here, or checked in the background. */
  expected = 0;
  #scheduled = false;
  readonly #warmers: WaitQueue<void>;
  readonly #minIdle: number;
  readonly #life: Lifecycle<T>;
  readonly #slots: Slots<T>;

  constructor(minIdle: number, life: Lifecycle<T>, slots: Slots<T>, deadlines: Deadlines) {
    this.#minIdle = minIdle;
    this.#life = life;
    this.#slots = slots;
    this.#warmers = new WaitQueue(deadlines, {
      timeoutError: (waited) => {
        const state = `${slots.free.idle} of ${minIdle} idle, ${life.gate.running} creating`;
        return timeoutError("ResourcePool.warm", waited, state, life.failure);
      },
    });
    this.reviewSoon();
  }

  warm(terms: Terms): Promise<void> | undefined {
    return this.#isWarm ? undefined : this.#warmers.join(terms).promise;
  }

  /** Any create failed, whoever began it. */
  createFailed(error: unknown): void {
    this.#warmers.rejectAll(error);
  }

  review(): void {
    if (this.#warmers.size > 0 && this.#isWarm) this.#warmers.resolveAll();
    this.reviewSoon();
  }

  /**
   * Refills wait a microtask, so that the factory runs neither inside the pool's constructor nor in
   * the middle of somebody else's call.
   */
  reviewSoon(): void {
    if (this.#scheduled || !this.#isShort) return;
    this.#scheduled = true;
    void Promise.resolve().then(() => {
      while (this.#isShort && this.#slots.takeEmpty()) this.#refill();
      this.#scheduled = false;
    });
  }

  close(): void {
    this.#warmers.rejectAll(closedError("ResourcePool"));
  }

  /** Either enough are idle, or every slot already has a resource. */
  get #isWarm(): boolean {
    const { free, capacity } = this.#slots;
    const life = this.#life;
    return free.idle >= this.#minIdle || free.idle + life.ledger.inUse + life.checking >= capacity.target;
  }

  get #isShort(): boolean {
    const { free, closed } = this.#slots;
    return (
      !closed && free.idle + this.expected < this.#minIdle && free.empty > 0 && this.#life.gate.openToRefills
    );
  }

  #refill(): void {
    const slots = this.#slots;
    this.expected++;
    void after(this.#life.create(), (outcome) => {
      this.expected--;
      if (!outcome.ok) {
        this.createFailed(outcome.error);
        slots.release();
      } else if (outcome.value.generation !== this.#life.generation) {
        slots.retire(outcome.value, "refresh");
      } else {
        slots.offer(outcome.value, "fresh");
      }
      this.review();
    });
  }
}
