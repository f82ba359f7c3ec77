import { throwLater } from "../internal/errors.js";
import type { Extras } from "../internal/extras.js";
import type { Factory } from "../internal/resource.js";
import type { DestroyReason } from "./config/events.js";
import { BackgroundPolicy } from "./creation/background-policy.js";
import { CallerPolicy } from "./creation/caller-policy.js";
import { Creator } from "./creation/creator.js";
import type { CreationPolicy } from "./creation/policy.js";
import { Refiller } from "./creation/refiller.js";
import { Lender } from "./lender.js";
import { Revoker } from "./revoker.js";
import { type Caller, Callers } from "./slots/callers.js";
import { Checker } from "./slots/checker.js";
import type { Entry } from "./slots/entry.js";
import type { Extension } from "./slots/extension.js";
import type { Created } from "./slots/part.js";
import { Slots, type SlotsWatcher } from "./slots/slots.js";
import type { State } from "./slots/state.js";
import { Expiry } from "./upkeep/expiry.js";
import { Readiness } from "./upkeep/readiness.js";
import { Resizer } from "./upkeep/resizer.js";
import { Shedder } from "./upkeep/shedder.js";

const POLICIES = { caller: CallerPolicy, background: BackgroundPolicy };

/** What `pools-ts/go` or `pools-ts/pg` hands the core. Both functions run before the `lender` exists. */
export interface Layer<T extends object> extends Extras<T> {
  /** Takes the place of the policy that the `creation` option names. */
  readonly policy?: (parts: Parts<T>) => CreationPolicy<T> | undefined;
  readonly extension?: (parts: Parts<T>) => Extension<T>;
}

/**
 * Wires the parts of one pool. A part calls the parts made before it directly, and reaches later ones through this
 * object: its methods pass news on to each part that needs it, and `Slots` and the policies read `policy` and `lender`.
 */
export class Parts<T extends object> implements SlotsWatcher<T> {
  readonly state: State<T>;
  readonly callers: Callers<T>;
  readonly checker: Checker<T>;
  readonly slots: Slots<T>;
  readonly creator: Creator<T>;
  readonly policy: CreationPolicy<T>;
  readonly resizer: Resizer<T>;
  readonly expiry: Expiry<T>;
  readonly revoker: Revoker<T>;
  readonly lender: Lender<T>;
  readonly #refiller: Refiller<T> | undefined;
  readonly #shedder: Shedder<T> | undefined;
  #readiness: Readiness<T> | undefined;
  #review: "none" | "running" | "again" = "none";

  constructor(factory: Factory<T>, state: State<T>) {
    const { creation, minIdle, shed, extras } = state.settings;
    const layer: Layer<T> = extras;
    this.state = state;
    this.callers = new Callers(state, this);
    this.checker = new Checker(state);
    this.slots = new Slots(state, this.callers, this.checker, this);
    this.creator = new Creator(this, factory);
    this.policy = layer.policy?.(this) ?? new POLICIES[creation]<T>(this);
    this.resizer = new Resizer(this);
    this.expiry = new Expiry(this);
    if (layer.extension !== undefined) state.extension = layer.extension(this);
    if ("lent" in state.extension) this.callers.reportAll();
    this.revoker = new Revoker(this);
    this.lender = new Lender(this);
    if (shed !== undefined) this.#shedder = new Shedder(this, shed);
    if (minIdle > 0) this.#refiller = new Refiller(this);
    this.#refiller?.review();
  }

  /** Made on first use, since most pools never need it. */
  get readiness(): Readiness<T> {
    return (this.#readiness ??= new Readiness(this));
  }

  /** Lets each part act on the pool as it now is. A change that one of them makes starts the round again. */
  changed(): void {
    if (this.#review !== "none") {
      this.#review = "again";
      return;
    }
    do {
      this.#review = "running";
      review(this.creator);
      review(this.policy);
      review(this.#refiller);
      review(this.#shedder);
      review(this.#readiness);
      review(this.state.extension);
      review(this.resizer);
    } while ((this.#review as string) === "again");
    this.#review = "none";
    // A guess that proves wrong can set a timer again after the pool has drained.
    if (this.state.capacity.closed) this.state.shared.openLoans.stop();
    this.state.budget.changed();
  }

  queued(caller: Caller<T>): void {
    this.#shedder?.queued(caller);
    // With every slot taken a new waiter changes nothing, which is the common case under load.
    if (this.state.free.empty > 0) this.changed();
    else this.#shedder?.review();
  }

  created(create: Created<T>): void {
    this.#readiness?.created(create.outcome);
    this.policy.created?.(create);
  }

  parked(entry: Entry<T>): void {
    this.expiry.parked(entry);
    this.#readiness?.review();
    if (this.state.isShared) this.state.budget.parked(entry);
  }

  taken(): void {
    this.#refiller?.review();
  }

  leaving(entry: Entry<T>, reason?: DestroyReason): void {
    this.creator.leaving(entry, reason);
    if (reason === "idle" || reason === "lifetime") this.#refiller?.expired(entry);
    this.expiry.forget(entry);
    this.state.shared.openLoans.unlist(entry);
    this.state.budget.leaving(entry);
    if (reason !== undefined) this.state.extension.leaving?.(entry, reason);
  }
}

/** A part that throws must not keep the others, or later rounds, from their turn. */
function review(part: { review?(): void } | undefined): void {
  try {
    part?.review?.();
  } catch (error) {
    throwLater(error);
  }
}
