import { after, attempt, type Bound, type Outcome, type Soon } from "../internal/attempt.js";
import { readClock } from "../internal/clock.js";
import type { Deadlines } from "../internal/deadlines.js";
import { PoolError, show, timeoutError } from "../internal/errors.js";
import { Ledger } from "../internal/ledger.js";
import { closeResource, contextOf, type Factory } from "../internal/resource.js";
import { CreateGate } from "./create-gate.js";
import { Entry } from "./entry.js";
import type { Announcer, DestroyReason } from "./events.js";
import type { Settings } from "./settings.js";

/**
 * A resource's life: the one path that creates it, the checks, and the one path that closes it. This
 * is where user code runs, and no method throws or rejects. It knows nothing of slots: whoever calls
 * it holds one for as long as the step takes.
 */
export class Lifecycle<T extends object> {
  readonly ledger: Ledger<T, Entry<T>>;
  readonly gate: CreateGate;
  /** The number of `refresh` calls so far. */
  generation = 0;
  checking = 0;
  closing = 0;
  created = 0;
  createErrors = 0;
  destroyed = 0;
  /** The latest failure of the factory, until it next succeeds. Shaped to be passed to `new Error`. */
  failure: { readonly cause: unknown } | undefined;
  /** The same, leaving out the pool's own create timeouts. */
  #factoryFailure: { readonly cause: unknown } | undefined;
  readonly #running = new Set<AbortController>();
  readonly #factory: Factory<T>;
  readonly #settings: Settings<T>;
  readonly #events: Announcer<T>;
  readonly #deadlines: Deadlines;
  readonly #checkBound: Bound<unknown>;

  constructor(factory: Factory<T>, settings: Settings<T>, events: Announcer<T>, deadlines: Deadlines) {
    this.#factory = factory;
    this.#settings = settings;
    this.#events = events;
    this.#deadlines = deadlines;
    this.#checkBound = { deadlines, timeout: settings.checkTimeout, timedOut: () => undefined };
    this.gate = new CreateGate(settings, deadlines);
    this.ledger = new Ledger("ResourcePool", settings.close, (resource) => this.#newEntry(resource));
  }

  /** Runs the factory. The caller has entered the gate, and this leaves it. */
  create(): Soon<Outcome<Entry<T>>> {
    const { generation } = this;
    const { streak } = this.gate;
    const factory = this.#factory;
    const startedAt = readClock();
    const controller = new AbortController();
    this.#running.add(controller);
    let timedOut = false;
    const result = attempt(() => factory(contextOf(controller)), {
      deadlines: this.#deadlines,
      timeout: this.#settings.createTimeout,
      timedOut: () => {
        timedOut = true;
        const error = this.#createTimeoutError();
        controller.abort(error);
        return error;
      },
      late: (resource) => {
        const late = this.ledger.admit(resource);
        if (late.ok) void this.close(late.value, "late");
      },
    });

    return after(result, (made) => {
      this.#running.delete(controller);
      const outcome = made.ok ? this.ledger.admit(made.value) : made;
      if (outcome.ok) {
        outcome.value.generation = generation;
        this.failure = this.#factoryFailure = undefined;
        this.gate.succeeded();
        this.created++;
        this.#events.emit("create", outcome.value.resource, readClock() - startedAt);
      } else {
        this.failure = { cause: outcome.error };
        if (!timedOut) this.#factoryFailure = this.failure;
        this.gate.failed(streak);
        this.createErrors++;
        this.#events.emit("createError", outcome.error);
      }
      return outcome;
    });
  }

  abortCreates(reason: unknown): void {
    for (const controller of [...this.#running]) controller.abort(reason);
  }

  /**
   * Why a resource must not be lent again, whatever state it is in; `null` if it may. Ask again after a
   * hook, in the very step that lends or offers it: a `refresh` can come between any two microtasks.
   */
  wear(entry: Entry<T>): DestroyReason | null {
    if (entry.generation !== this.generation) return "refresh";
    if (entry.uses >= this.#settings.maxUses) return "uses";
    // The first test spares the clock read when lifetimes are off.
    return entry.retiresAt !== Infinity && readClock() >= entry.retiresAt ? "lifetime" : null;
  }

  /** Why a resource that has been idle is too old to lend; `null` if it is not. Reads the clock at most once. */
  age(entry: Entry<T>): DestroyReason | null {
    const { idleTimeout } = this.#settings;
    if (idleTimeout === 0 && entry.retiresAt === Infinity) return null;
    const now = readClock();
    if (now >= entry.retiresAt) return "lifetime";
    return idleTimeout > 0 && now - entry.idleSince > idleTimeout ? "idle" : null;
  }

  /** Runs `validate`, if there is one. Gives the reason to retire the resource, or `null`. */
  validate(entry: Entry<T>): Soon<DestroyReason | null> {
    const { validate } = this.#settings;
    if (validate === undefined) return null;
    const context = { idleTime: readClock() - entry.idleSince };
    return this.#check("invalid", () => validate(entry.resource, context));
  }

  /** Runs `reset`, if there is one. Gives the reason to retire the resource, or `null`. */
  reset(entry: Entry<T>): Soon<DestroyReason | null> {
    const { reset } = this.#settings;
    return reset === undefined ? null : this.#check("reset", () => reset(entry.resource));
  }

  close(entry: Entry<T>, reason: DestroyReason): Soon<void> {
    const { resource } = entry;
    const { close, closeTimeout } = this.#settings;
    entry.state = "retired";
    this.closing++;
    this.destroyed++;
    this.#events.emit("destroy", resource, reason);
    const result = attempt(() => closeResource(resource, close), {
      deadlines: this.#deadlines,
      timeout: closeTimeout,
      timedOut: () => timeoutError("Closing a resource", closeTimeout, "closeTimeout"),
    });
    return after(result, (outcome) => {
      this.closing--;
      if (!outcome.ok) this.#events.emit("destroyError", outcome.error, resource);
    });
  }

  #check(hook: "invalid" | "reset", run: () => unknown): Soon<DestroyReason | null> {
    this.checking++;
    return after(attempt(run, this.#checkBound), (outcome) => {
      this.checking--;
      const failed = !outcome.ok || (hook === "invalid" && outcome.value === false);
      return failed ? hook : null;
    });
  }

  #newEntry(resource: T): Entry<T> {
    const { maxLifetime, lifetimeJitter } = this.#settings;
    const entry = new Entry(resource);
    entry.generation = this.generation;
    if (maxLifetime > 0) entry.retiresAt = readClock() + maxLifetime - Math.random() * lifetimeJitter;
    return entry;
  }

  #createTimeoutError(): PoolError {
    const earlier = this.#factoryFailure;
    const hint = earlier === undefined ? "" : `; before that it failed with: ${show(earlier.cause)}`;
    const message = `ResourcePool's factory did not finish within ${this.#settings.createTimeout} ms${hint}`;
    return new PoolError("POOL_CREATE_TIMEOUT", message, earlier);
  }
}
