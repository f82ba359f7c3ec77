import { readClock } from "../../internal/clock.js";
import { Deadlines } from "../../internal/deadlines.js";
import { Entries } from "../../internal/entries.js";
import { captureContext } from "../../internal/host.js";
import { Lifecycle } from "../../internal/lifecycle.js";
import { Loans } from "../../internal/loans.js";
import { RunningCloses } from "../../internal/running-closes.js";
import type { Announcer, DestroyReason } from "../config/events.js";
import type { Settings } from "../config/settings.js";
import { type Budget, UNLIMITED } from "./budget.js";
import { Capacity } from "./capacity.js";
import { Counters, countAndAnnounce } from "./counters.js";
import { CreateTimes } from "./create-times.js";
import { Entry } from "./entry.js";
import type { Extension } from "./extension.js";
import { FreeSlots } from "./free-slots.js";
import { Guesses } from "./guesses.js";
import { OpenLoans } from "./open-loans.js";

const NO_EXTENSION = {};

/** What a pool has once, and the keys of a `KeyedPool` share. */
export class Shared<T extends object> {
  readonly settings: Settings<T>;
  /** Runs work in the `AsyncLocalStorage` context in which the pool was made. */
  readonly inOwnContext = captureContext();
  /** Keeps the process alive while somebody waits. */
  readonly waits = new Deadlines();
  /**
   * Never keeps the process alive. Node's timers are up to 1 ms early, and a second timer for the rest would
   * put an expiry behind timers that are set for later.
   */
  readonly upkeep = new Deadlines({ slack: 1 });
  readonly entries = new Entries<T, Entry<T>>();
  readonly openLoans = new OpenLoans<T>(this.entries, this.inOwnContext, this.waits);
  readonly guesses = new Guesses(this.openLoans);
  readonly closes = new RunningCloses();
  /** For each hook that is pending, a function that stops waiting for it. */
  readonly checks = new Set<() => void>();
  /** Set once a `close` with `force` has ended its wait. */
  isForced = false;
  /** Callers refused, over all keys. A key may have been forgotten by the time that its caller is. */
  rejections = 0;
  /** A moving average of the milliseconds that a successful create takes, once one has ended. */
  createTime: number | undefined;
  quickestCreate: number | undefined;

  constructor(settings: Settings<T>) {
    this.settings = settings;
  }

  /** Has every resource that is in a hook closed. */
  force(): void {
    this.isForced = true;
    for (const cutOff of this.checks) cutOff();
  }
}

/** The books of one pool, which every part reads. It decides nothing. */
export class State<T extends object> {
  readonly shared: Shared<T>;
  readonly settings: Settings<T>;
  readonly events: Announcer<T>;
  readonly budget: Budget<T>;
  /** Saves a loan its calls to `UNLIMITED`. */
  readonly isShared: boolean;
  readonly counters = new Counters();
  readonly loans: Loans<T, Entry<T>>;
  readonly life: Lifecycle<T, Entry<T>, DestroyReason>;
  readonly capacity: Capacity;
  readonly createTimes: CreateTimes;
  readonly free = new FreeSlots<T>();
  /** Set once, while the pool is being made. */
  extension: Extension<T> = NO_EXTENSION;
  /** Slots taken for a create, which may be a microtask from starting. */
  creating = 0;
  /** Resources in a hook. */
  checking = 0;
  /** How many of `checking` are checked for nobody in particular. */
  rechecking = 0;
  /** Hooks that have outlived `checkTimeout`. */
  checkTimeouts = 0;
  /** Creates that the queue needs now, and that the budget has refused. */
  shortfall = 0;
  /** Resources of other keys that are being converted for this one. */
  converting = 0;
  /** The number of `refresh` calls so far. */
  generation = 0;
  /** The `serial` of the latest resource. */
  lastSerial = 0;

  constructor(shared: Shared<T>, events: Announcer<T>, budget: Budget<T> = UNLIMITED) {
    const { settings, entries, waits, inOwnContext } = shared;
    this.shared = shared;
    this.settings = settings;
    this.events = events;
    this.budget = budget;
    this.isShared = budget !== UNLIMITED;
    // An entry holds a promise, and a promise holds the context in which it was made.
    const open = (resource: T): Entry<T> => inOwnContext(() => this.#newEntry(resource));
    this.loans = new Loans(settings.label, settings.close, open, entries);
    this.life = new Lifecycle(
      settings,
      this.loans,
      waits,
      countAndAnnounce(this.counters, events),
      shared.closes,
    );
    this.createTimes = new CreateTimes(shared, settings.createTimeout);
    this.capacity = new Capacity(settings.capacity, settings.maxCap);
    this.free.addEmpty(settings.capacity, true);
  }

  /** Open resources that the pool has not retired. */
  get active(): number {
    return this.loans.inUse + this.free.idle + this.checking;
  }

  /** The resources on their way that are counted on: conversions, and the creates that are not overdue. */
  get expected(): number {
    return this.converting + this.creating - this.createTimes.overdue;
  }

  /** Slots that are not empty. */
  get filled(): number {
    return this.capacity.slots - this.free.empty;
  }

  /** Makes `entry` one of this pool's newest resources. */
  add(entry: Entry<T>): void {
    entry.serial = ++this.lastSerial;
    entry.generation = this.generation;
    entry.joinedAt = readClock();
    this.budget.joined(entry);
  }

  /** 0 for no limit. */
  drawLifetime(): number {
    const { maxLifetime, lifetimeJitter } = this.settings;
    return maxLifetime && maxLifetime - Math.random() * lifetimeJitter;
  }

  #newEntry(resource: T): Entry<T> {
    const earlier = this.shared.entries.get(resource);
    const entry = new Entry(resource);
    if (earlier !== undefined) {
      this.shared.guesses.provedEnded(earlier);
      entry.revoked = earlier.revoked;
    }
    this.add(entry);
    if (this.settings.maxLifetime > 0) entry.retiresAt = entry.joinedAt + this.drawLifetime();
    this.extension.created?.(entry);
    return entry;
  }
}
