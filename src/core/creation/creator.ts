import { after } from "../../internal/attempt.js";
import { readClock } from "../../internal/clock.js";
import type { Factory } from "../../internal/resource.js";
import type { Request } from "../config/settings.js";
import type { Caller } from "../slots/callers.js";
import { type BaseParts, Part } from "../slots/part.js";
import { Pause } from "./backoff.js";

/** The latest create's weight in the moving average: one slow create moves it little, and a few move it far. */
const LATEST_WEIGHT = 0.25;

/** The one path from an empty slot to a delivered resource, and the gate that it passes first. */
export class Creator<T extends object> extends Part<T> {
  readonly #failures: Pause;
  #lastWasWorn = false;
  readonly #factory: Factory<T>;

  constructor(parts: BaseParts<T>, factory: Factory<T>) {
    super(parts);
    const { settings, shared } = parts.state;
    this.#factory = factory;
    this.#failures = new Pause(settings.backoff, shared.waits, () => parts.changed());
  }

  get isFailing(): boolean {
    return this.#failures.streak > 0;
  }

  /** Whether a backoff is running. */
  get isPaused(): boolean {
    return this.#failures.isOn;
  }

  /** Whether a create that somebody waits for may begin. */
  get isOpen(): boolean {
    const { creating, settings } = this.state;
    return creating < settings.maxConcurrentCreates && !(this.isPaused && settings.pausesCallers);
  }

  /** Takes an empty slot and passes the gate. Ask the policy's `canCreate` first. */
  reserve(): void {
    const { state } = this;
    state.free.removeEmpty();
    state.creating++;
    this.#failures.tried();
  }

  /** Fills a reserved slot for a caller who waits for that very resource. */
  createFor(request: Request): Promise<T> {
    const { state, callers, slots } = this;
    const caller = callers.prepare(request);
    if (caller.isWaiting) {
      this.#create(caller);
    } else {
      state.creating--;
      slots.release();
    }
    return caller.promise;
  }

  /** Reserves and fills a slot for whoever wants it when it is ready. `onEnd` runs just before the delivery. */
  createSpare(onEnd?: () => void): void {
    this.reserve();
    this.state.shared.home(() => this.#create(undefined, onEnd));
  }

  /** Aborts the creates that nobody waits for, once the pool is closed. */
  review(): void {
    const { state, callers } = this;
    if (state.capacity.closed && callers.queued === 0 && state.life.creating > 0) {
      state.life.abortUnwanted(callers.closedError());
    }
  }

  /** For when the last slot has gone. */
  stop(): void {
    this.#failures.reset();
  }

  #create(caller: Caller<T> | undefined, onEnd?: () => void): void {
    const { state, slots } = this;
    const { generation, shared } = state;
    const { streak } = this.#failures;
    const followsWorn = this.#lastWasWorn;
    const startedAt = readClock();
    void after(state.life.create(this.#factory, caller), (outcome) => {
      state.creating--;
      onEnd?.();
      if (!outcome.ok) {
        this.#failures.failed(streak);
        if (caller?.leave() === true) caller.reject(outcome.error);
        this.parts.created(outcome);
        return slots.release();
      }
      const entry = outcome.value;
      entry.generation = generation;
      this.#lastWasWorn = caller === undefined && (entry.evicted || generation !== state.generation);
      // Resources that keep being retired as they arrive would flood the server as surely as failures.
      if (this.#lastWasWorn && followsWorn) this.#failures.failed(streak);
      else this.#failures.reset();
      const weight = shared.createTime === 0 ? 1 : LATEST_WEIGHT;
      shared.createTime += (readClock() - startedAt - shared.createTime) * weight;
      this.parts.created(outcome);
      slots.deliver(entry, caller);
    });
  }
}
