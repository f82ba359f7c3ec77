import type { Witness } from "../../internal/lifecycle.js";
import type { Announcer, DestroyReason } from "../config/events.js";

/** What a pool has done since construction. */
export class Counters {
  gets = 0;
  waitCount = 0;
  waitTime = 0;
  exhausted = 0;
  timeouts = 0;
  shed = 0;
  leaks = 0;
  created = 0;
  createErrors = 0;
  destroyed = 0;
  idleClosed = 0;
  maxLifetimeClosed = 0;
}

/** Counts and announces each step of a resource's life. */
export class Tally<T> implements Witness<T, DestroyReason> {
  readonly #counters: Counters;
  readonly #events: Announcer<T>;

  constructor(counters: Counters, events: Announcer<T>) {
    this.#counters = counters;
    this.#events = events;
  }

  created(resource: T, createTime: number): void {
    this.#counters.created++;
    this.#events.emit("create", resource, createTime);
  }

  createFailed(error: unknown): void {
    this.#counters.createErrors++;
    this.#events.emit("createError", error);
  }

  closing(resource: T, reason: DestroyReason): void {
    this.#counters.destroyed++;
    if (reason === "idle") this.#counters.idleClosed++;
    if (reason === "lifetime") this.#counters.maxLifetimeClosed++;
    this.#events.emit("destroy", resource, reason);
  }

  closeFailed(error: unknown, resource: T): void {
    this.#events.emit("destroyError", error, resource);
  }
}
