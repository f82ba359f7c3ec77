import { after, type Outcome } from "../../internal/attempt.js";
import { readClock } from "../../internal/clock.js";
import type { Factory } from "../../internal/resource.js";
import type { Request } from "../config/settings.js";
import type { Caller, Callers } from "../slots/callers.js";
import type { Slots } from "../slots/slots.js";
import type { State } from "../slots/state.js";
import { Pause } from "./backoff.js";

/** The latest create's weight in the moving average: one slow create moves it little, and a few move it far. */
const LATEST_WEIGHT = 0.25;

interface Parts<T extends object> {
  readonly state: State<T>;
  readonly callers: Callers<T>;
  readonly slots: Slots<T>;
  changed(): void;
  created(outcome: Outcome<unknown>): void;
}

/** The one path from an empty slot to a delivered resource, and the gate that it passes first. */
export class Creator<T extends object> {
  readonly #failures: Pause;
  #lastWasWorn = false;
  readonly #parts: Parts<T>;
  readonly #factory: Factory<T>;

  constructor(parts: Parts<T>, factory: Factory<T>) {
    const { settings, shared } = parts.state;
    this.#parts = parts;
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
    const { creating, settings } = this.#parts.state;
    return creating < settings.maxConcurrentCreates && !(this.isPaused && settings.pausesCallers);
  }

  /** Takes an empty slot and passes the gate. Ask the policy's `canCreate` first. */
  reserve(): void {
    const { state } = this.#parts;
    state.free.removeEmpty();
    state.creating++;
    this.#failures.tried();
  }

  /** Fills a reserved slot for a caller who waits for that very resource. */
  createFor(request: Request): Promise<T> {
    const { state, callers, slots } = this.#parts;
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
    this.#parts.state.shared.home(() => this.#create(undefined, onEnd));
  }

  /** Aborts the creates that nobody waits for, once the pool is closed. */
  review(): void {
    const { state, callers } = this.#parts;
    if (state.capacity.closed && callers.queued === 0 && state.life.creating > 0) {
      state.life.abortUnwanted(callers.closedError());
    }
  }

  /** For when the last slot has gone. */
  stop(): void {
    this.#failures.reset();
  }

  #create(caller: Caller<T> | undefined, onEnd?: () => void): void {
    const { state, slots } = this.#parts;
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
        this.#parts.created(outcome);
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
      this.#parts.created(outcome);
      slots.deliver(entry, caller);
    });
  }
}
