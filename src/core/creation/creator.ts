import { after, attempt, type Outcome } from "../../internal/attempt.js";
import { readClock } from "../../internal/clock.js";
import type { Factory } from "../../internal/resource.js";
import type { Caller, Callers } from "../slots/callers.js";
import type { Entry } from "../slots/entry.js";
import { Pause } from "./backoff.js";
import type { State } from "../slots/state.js";
import type { Slots } from "../slots/slots.js";

/** The weight of the latest create in the moving average. */
const LATEST_WEIGHT = 0.25;

/** The one path from an empty slot to a delivered resource, and the gate that it passes first. */
export class Creator<T extends object> {
  readonly #failures: Pause;
  #hasSucceeded = false;
  /** Whether the waiters are expected to sit out the next failure that leaves no resource. */
  #retries = false;
  #lastWasWorn = false;
  readonly #state: State<T>;
  readonly #callers: Callers<T>;
  readonly #slots: Slots<T>;
  readonly #factory: Factory<T>;
  readonly #changed: () => void;
  readonly #onOutcome: (outcome: Outcome<unknown>) => void;

  constructor(
    state: State<T>,
    callers: Callers<T>,
    slots: Slots<T>,
    factory: Factory<T>,
    watcher: { changed: () => void; created: (outcome: Outcome<unknown>) => void },
  ) {
    this.#state = state;
    this.#callers = callers;
    this.#slots = slots;
    this.#factory = factory;
    this.#changed = watcher.changed;
    this.#onOutcome = watcher.created;
    this.#failures = new Pause(state.settings.backoff, state.shared.waits, watcher.changed);
  }

  /** Whether a backoff is running. */
  get isPaused(): boolean {
    return this.#failures.isOn;
  }

  /** Whether a create that somebody waits for may begin. */
  get isOpen(): boolean {
    const { creating, active, settings } = this.#state;
    if (creating >= settings.maxConcurrentCreates) return false;
    if (this.isPaused && settings.pausesCallers) return false;
    // Creates that overlapped without end would put off for good the failure that the waiters are to get.
    const isLastTry = settings.background && this.#failures.streak > 0 && !this.#retries && active === 0;
    return !(isLastTry && creating > 0);
  }

  /** Takes an empty slot and passes the gate. `create` must follow. */
  reserve(): void {
    this.#state.free.removeEmpty();
    this.#state.creating++;
    this.#failures.tried();
  }

  /** Fills a reserved slot, for `caller` or else for the pool. `onEnd` runs just before the delivery. */
  create(caller?: Caller<T>, onEnd?: () => void): void {
    const state = this.#state;
    if (caller?.isWaiting === false) {
      state.creating--;
      this.#slots.release();
      return;
    }
    const { generation } = state;
    const { streak } = this.#failures;
    const followsWorn = this.#lastWasWorn;
    const startedAt = readClock();
    void after(state.life.create(this.#factory, caller), (outcome) => {
      state.creating--;
      onEnd?.();
      if (outcome.ok) {
        const entry = outcome.value;
        entry.generation = generation;
        this.#lastWasWorn = caller === undefined && (entry.evicted || generation !== state.generation);
        // Resources that keep being retired as they arrive would flood the server as surely as failures.
        if (this.#lastWasWorn && followsWorn) this.#failures.failed(streak);
        else this.#failures.reset();
        this.#deliver(entry, caller, readClock() - startedAt);
      } else {
        this.#failures.failed(streak);
        this.#fail(outcome.error, caller);
      }
    });
  }

  /** For when the last slot has gone. */
  stop(): void {
    this.#failures.reset();
  }

  #deliver(entry: Entry<T>, caller: Caller<T> | undefined, took: number): void {
    const { shared, settings } = this.#state;
    shared.createTime += (took - shared.createTime) * (shared.createTime === 0 ? 1 : LATEST_WEIGHT);
    this.#hasSucceeded = true;
    this.#retries = settings.retryCreate === undefined;
    this.#onOutcome({ ok: true, value: entry });
    this.#slots.deliver(entry, caller);
  }

  #fail(error: unknown, caller: Caller<T> | undefined): void {
    if (caller?.leave() === true) caller.reject(error);
    this.#onOutcome({ ok: false, error });
    if (this.#state.settings.background && this.#isBare) this.#retryOrReject(error);
    this.#slots.release();
  }

  /** Whether somebody waits, with no resource in existence or on its way. */
  get #isBare(): boolean {
    return this.#callers.queued > 0 && this.#state.active + this.#state.creating === 0;
  }

  #retryOrReject(error: unknown): void {
    const { settings, events } = this.#state;
    const { retryCreate = () => this.#hasSucceeded } = settings;
    void after(
      attempt<unknown>(() => retryCreate(error)),
      (answer) => {
        this.#retries = answer.ok && Boolean(answer.value);
        if (!this.#retries && this.#isBare) this.#callers.rejectQueued(error);
        if (!answer.ok) events.emit("createError", answer.error);
        this.#changed();
      },
    );
  }
}
