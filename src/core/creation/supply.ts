import { resume } from "../../internal/caller-context.js";
import { readClock } from "../../internal/clock.js";
import { type Callers, carryOn } from "../slots/callers.js";
import type { Creator } from "./creator.js";
import { Demand } from "./demand.js";
import type { Entry } from "../slots/entry.js";
import type { Checker } from "../slots/checker.js";
import { Pause } from "./backoff.js";
import type { Request } from "../config/settings.js";
import type { State } from "../slots/state.js";
import type { Slots } from "../slots/slots.js";

/**
 * The one part that decides when to create: for a caller, for the queue, and for `minIdle`. The two
 * creation policies differ here, in who waits for a create.
 */
export class Supply<T extends object> {
  /** Creates that the queue needs now, and that a `KeyedPool`'s budget has refused. */
  shortfall = 0;
  /** Running creates whose result is meant to be idle. */
  #refills = 0;
  #refillDue = false;
  #futileChecks = 0;
  /** Holds back refills while `validate` refuses even new resources. */
  readonly #futility: Pause | undefined;
  readonly #demand: Demand<T> | undefined;
  readonly #state: State<T>;
  readonly #callers: Callers<T>;
  readonly #checker: Checker<T>;
  readonly #slots: Slots<T>;
  readonly #creator: Creator<T>;

  constructor(
    parts: {
      state: State<T>;
      callers: Callers<T>;
      checker: Checker<T>;
      slots: Slots<T>;
      creator: Creator<T>;
    },
    changed: () => void,
  ) {
    const { settings, shared } = parts.state;
    this.#state = parts.state;
    this.#callers = parts.callers;
    this.#checker = parts.checker;
    this.#slots = parts.slots;
    this.#creator = parts.creator;
    if (settings.background) this.#demand = new Demand(parts.state, parts.callers, changed);
    if (settings.minIdle > 0) this.#futility = new Pause(settings.backoff, shared.upkeep, changed);
  }

  /** Whether there is an empty slot, and a create may begin in it. */
  get canCreate(): boolean {
    return this.#state.free.empty > 0 && this.#creator.isOpen;
  }

  /** Whether a create is running, or there is room for one. */
  get isGrowing(): boolean {
    const { creating, free, active, budget } = this.#state;
    if (creating > 0 || budget?.isConverting === true) return true;
    return active === 0 || (free.empty > 0 && this.shortfall === 0);
  }

  /** Creates a resource for a caller who waits for that very one. Ask `canCreate` first. */
  createFor(request: Request): Promise<T> {
    this.#creator.reserve();
    return this.#createReserved(request);
  }

  /** Creates a resource for whoever wants it when it is ready. Ask `canCreate` first. */
  createSpare(onEnd?: () => void): void {
    this.#creator.reserve();
    this.#state.shared.home(() => this.#creator.create(undefined, onEnd));
  }

  /** Takes an empty slot for a resource of another pool, in place of a create. `leave` frees its old slot. */
  adopt(entry: Entry<T>, leave: () => void): void {
    this.#state.free.removeEmpty();
    this.#demand?.met();
    leave();
    this.#state.add(entry);
  }

  /** An adopted resource is of no use, so the create that it stood in for is due again. */
  disown(): void {
    this.#demand?.unmet();
  }

  /** Puts empty slots to use, after any change to the slots, the gate or the queue. */
  review(): void {
    const callers = this.#callers;
    const { free, capacity, life } = this.#state;
    // Callers whose own resource failed leave the other idle ones alone only if they can create instead.
    if (callers.promised > 0 && free.idle > 0 && (this.#demand !== undefined || !this.#creator.isOpen)) {
      this.#slots.recheckIdle();
    }
    if (this.#demand === undefined) this.#handOutEmptySlots();
    else this.#meet(this.#demand);

    if (!capacity.closed) {
      this.refillSoon();
    } else if (callers.queued === 0) {
      this.#futility?.reset();
      if (life.creating > 0) life.abortUnwanted(callers.closedError());
    }
  }

  /**
   * Refills wait a microtask, so that the factory runs neither inside the pool's constructor nor in the
   * middle of somebody else's call.
   */
  refillSoon(): void {
    if (this.#futility === undefined || this.#refillDue || !this.#isShort(this.#futility)) return;
    const futility = this.#futility;
    this.#refillDue = true;
    void Promise.resolve().then(() => {
      while (this.#isShort(futility)) {
        this.#refills++;
        this.createSpare(() => this.#refills--);
      }
      this.#refillDue = false;
    });
  }

  /** Go's policy: each queued caller in turn gets an empty slot, and fills it in its own context. */
  #handOutEmptySlots(): void {
    while (this.#callers.queued > 0 && this.canCreate) {
      const caller = this.#callers.shift(readClock());
      this.#creator.reserve();
      resume(caller, () => this.#createReserved(carryOn(caller)));
    }
  }

  /** The background policy: the pool creates what the queue needs, and callers only wait. */
  #meet(demand: Demand<T>): void {
    this.shortfall = 0;
    while (this.#callers.queued > 0 && this.canCreate) {
      const needed = demand.measure();
      if (needed === 0) return;
      if (this.#state.budget?.take() === false) {
        this.shortfall = Math.min(needed, this.#state.free.empty);
        return;
      }
      demand.met();
      this.createSpare();
    }
    demand.rest();
  }

  #createReserved(request: Request): Promise<T> {
    const caller = this.#callers.prepare(request);
    this.#creator.create(caller);
    return caller.promise;
  }

  #isShort(futility: Pause): boolean {
    const { free, capacity, rechecking, settings } = this.#state;
    const { futileChecks } = this.#checker;
    if (futileChecks === 0 && this.#futileChecks > 0) futility.reset();
    else if (futileChecks > this.#futileChecks && !futility.isOn && !capacity.closed)
      futility.failed(futility.streak);
    this.#futileChecks = futileChecks;
    // A resource in a background check is on its way back, and must not set off the creation of another.
    const expected = free.idle + rechecking + this.#refills;
    return (
      !capacity.closed &&
      expected < settings.minIdle &&
      this.canCreate &&
      !this.#creator.isPaused &&
      !futility.isOn
    );
  }
}
