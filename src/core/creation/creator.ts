import { after, type Outcome } from "../../internal/attempt.js";
import type { Owner } from "../../internal/lifecycle.js";
import type { Factory } from "../../internal/resource.js";
import type { DestroyReason } from "../config/events.js";
import type { Request } from "../config/settings.js";
import type { Caller } from "../slots/callers.js";
import type { Entry } from "../slots/entry.js";
import { type BaseParts, Part } from "../slots/part.js";
import { Pause } from "./backoff.js";
import { Churn } from "./churn.js";

/** The one path from an empty slot to a delivered resource, and the gate that it passes first. */
export class Creator<T extends object> extends Part<T> {
  /** Whether a resource has been evicted, or has failed `validate`, since a create last succeeded. */
  hasSeenDeath = false;
  readonly #failures: Pause;
  readonly #churn: Churn<T>;
  readonly #factory: Factory<T>;

  constructor(parts: BaseParts<T>, factory: Factory<T>) {
    super(parts);
    this.#factory = factory;
    const { state } = parts;
    const { backoff, backoffGrowth } = state.settings;
    const changed = (): void => parts.changed();
    const growth = (): number => (state.active === 0 ? backoffGrowth.withoutResources : backoffGrowth.usual);
    this.#failures = new Pause(backoff, state.shared.waits, changed, growth);
    this.#churn = new Churn(new Pause(backoff, state.shared.waits, changed));
  }

  get isFailing(): boolean {
    return this.#failures.streak > 0;
  }

  /** Whether a backoff is running. */
  get isPaused(): boolean {
    return this.#failures.isOn || this.#churn.pause.isOn;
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
    this.#churn.pause.tried();
  }

  unreserve(): void {
    this.state.creating--;
    this.slots.release();
  }

  /** Fills a reserved slot for a caller who waits for that very resource. */
  createFor(request: Request): Promise<T> {
    const caller = this.callers.prepare(request);
    if (caller.isWaiting) this.#createAndDeliver(caller);
    else this.unreserve();
    return caller.promise;
  }

  /**
   * Reserves and fills a slot for whoever wants it when it is ready. `onEnd` runs just before the delivery, and
   * `timeout` takes the place of `createTimeout`.
   */
  createSpare(onEnd?: () => void, timeout?: number): void {
    this.reserve();
    this.state.shared.inOwnContext(() => this.#createAndDeliver(undefined, onEnd, timeout));
  }

  /** The same in a slot that is still taken, whose resource has just gone. */
  replace(onEnd?: () => void): void {
    this.state.creating++;
    this.state.shared.inOwnContext(() => this.#createAndDeliver(undefined, onEnd));
  }

  leaving(entry: Entry<T>, reason: DestroyReason | undefined): void {
    if (reason === "evict" || reason === "invalid") this.hasSeenDeath = true;
    if (reason === "evict") this.#churn.wasted(entry);
  }

  /** Ends a backoff that has proved needless. In a closed pool, aborts the creates that nobody waits for. */
  review(): void {
    const { state, callers } = this;
    this.#churn.review();
    if (state.capacity.closed && callers.queued === 0 && state.life.creating > 0) {
      state.life.abortUnwanted(callers.closedError());
    }
  }

  /** For when the last slot has gone. */
  stop(): void {
    this.#failures.reset();
    this.#churn.pause.reset();
  }

  /** Runs a factory in a reserved slot. `settle` must give the slot back. */
  create(
    owner: Owner | undefined,
    settle: (outcome: Outcome<Entry<T>>) => void,
    factory = this.#factory,
    timeout?: number,
  ): void {
    const { state } = this;
    const { generation, createTimes } = state;
    const { streak } = this.#failures;
    const { rounds } = this.#churn;
    const running = createTimes.begin();
    void after(state.life.create(factory, owner, timeout), (outcome) => {
      state.creating--;
      createTimes.end(running, outcome.ok);
      if (outcome.ok) {
        const entry = outcome.value;
        entry.generation = generation;
        this.hasSeenDeath = false;
        this.#failures.reset();
        this.#churn.created(entry, rounds);
        if (owner === undefined && generation !== state.generation) this.#churn.wasted(entry);
      } else {
        this.#failures.failed(streak);
      }
      this.parts.created({ outcome, startedAt: running.startedAt });
      settle(outcome);
    });
  }

  #createAndDeliver(caller: Caller<T> | undefined, onEnd?: () => void, timeout?: number): void {
    const deliver = (outcome: Outcome<Entry<T>>): void => {
      onEnd?.();
      if (outcome.ok) return this.slots.deliver(outcome.value, caller);
      if (caller?.leave() === true) caller.reject(this.callers.refuse(outcome.error));
      this.slots.release();
    };
    this.create(caller, deliver, this.#factory, timeout);
  }
}
