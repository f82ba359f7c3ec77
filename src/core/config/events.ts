import { isolate } from "../../internal/attempt.js";
import type { PoolError } from "../../internal/errors.js";
import { COUNTED, REFUSED } from "../../internal/extras.js";

/**
 * Why the pool closed a resource.
 *
 * | Reason | The resource |
 * | --- | --- |
 * | `discard` | was passed to `discard` |
 * | `evict` | was passed to `evict` |
 * | `idle` | reached `idleTimeout` |
 * | `lifetime` | reached `maxLifetime` |
 * | `uses` | reached `maxUses` |
 * | `failures` | reached `maxFailures` |
 * | `loanTimeout` | was lent for longer than `loanTimeout` |
 * | `loanSignal` | was lent when its `loanSignal` aborted |
 * | `invalid` | failed `validate` |
 * | `reset` | failed `reset` |
 * | `refresh` | was made, or begun, before a `refresh` |
 * | `shrink` | lost its slot to `setCapacity` |
 * | `close` | lost its slot to `close` |
 * | `late` | arrived after `createTimeout`, or when nobody could use it any more |
 * | `budget` | made room for another key of a `KeyedPool` |
 * | `rekey` | failed a `KeyedPool`'s `rekey` |
 *
 * @group ResourcePool
 */
export type DestroyReason =
  | "discard"
  | "evict"
  | "idle"
  | "lifetime"
  | "uses"
  | "failures"
  | "loanTimeout"
  | "loanSignal"
  | "invalid"
  | "reset"
  | "refresh"
  | "shrink"
  | "close"
  | "late"
  | "budget"
  | "rekey";

/**
 * One loan, as {@link ResourcePool.loans} lists it.
 *
 * @group ResourcePool
 */
export interface OpenLoan<T> {
  /** What was lent. */
  readonly resource: T;
  /** Milliseconds since it was lent. */
  readonly age: number;
  /** The `label` that its borrower gave. */
  readonly label: string | undefined;
  /** The stack of the call that borrowed it, if the pool has a `leakThreshold`. */
  readonly stack: string | undefined;
}

/**
 * A loan that has outlived `leakThreshold`. The pool leaves the resource with its borrower.
 *
 * @group ResourcePool
 */
export interface Leak<T> extends Omit<OpenLoan<T>, "label"> {
  /** The `label` that its borrower gave. */
  readonly label?: string | undefined;
  /** The stack of the call that borrowed it. */
  readonly stack: string;
}

/**
 * The events of a {@link ResourcePool}, each with its listener's arguments. Listeners run
 * synchronously. One that throws disturbs neither the pool nor the other listeners: its exception is
 * rethrown in a microtask, as an uncaught exception.
 *
 * @group ResourcePool
 */
export interface ResourcePoolEvents<T> {
  /** The factory made a resource, in `createTime` milliseconds. */
  create: [resource: T, createTime: number];
  /** The factory failed, timed out or returned something that is no resource; or `retryCreate` threw. */
  createError: [error: unknown];
  /** `validate` or `reset` threw, or outlived `checkTimeout` (`POOL_TIMEOUT`). The resource is then closed. */
  checkError: [error: unknown, resource: T];
  /** The pool is starting to close a resource. */
  destroy: [resource: T, reason: DestroyReason];
  /** Closing a resource failed, or outlived `closeTimeout` (`POOL_TIMEOUT`). Its slot is freed all the same. */
  destroyError: [error: unknown, resource: T];
  /** A resource was lent, after `waitTime` milliseconds of queueing, checking and creating. */
  get: [resource: T, waitTime: number];
  /** A loan ended with this resource, or `null`, being put back. `discard` and a revoked loan emit `destroy` instead. */
  put: [resource: T | null];
  /** A `get`, `use` or `lease` was rejected with `POOL_TIMEOUT`. */
  timeout: [error: PoolError];
  /** A loan has outlived `leakThreshold`. */
  leak: [leak: Leak<T>];
  /** `setCapacity` changed the capacity to another above 0. A shrink may still be pending. */
  resize: [capacity: number, previous: number];
  /** The pool has finished closing. */
  close: [];
}

interface Registration {
  readonly fn: (...args: unknown[]) => void;
  readonly context: unknown;
  readonly once: boolean;
}

/**
 * The part of eventemitter3 that {@link Announcer} relies on. Its `emit` stops at the first listener
 * that throws, and its public methods do not give a listener's context or `once` flag. So
 * `package.json` pins its exact version.
 */
interface Registry {
  readonly _events: Readonly<Record<string, Registration | Registration[] | undefined>>;
  readonly _eventsCount: number;
  removeListener(event: string, fn: Registration["fn"], context: undefined, once: true): void;
}

/** Emits a pool's events so that no listener can break the call in progress. */
export class Announcer<T> {
  readonly #registry: Registry;
  readonly #trailing: readonly unknown[];

  /** `trailing` follows the arguments of every event. */
  constructor(emitter: object, trailing: readonly unknown[] = []) {
    this.#registry = emitter as Registry;
    this.#trailing = trailing;
  }

  /** A one-load test that lets the hot paths skip `emit`, and building its arguments. */
  get hasListeners(): boolean {
    return this.#registry._eventsCount !== 0;
  }

  emit<Name extends keyof ResourcePoolEvents<T>>(event: Name, ...args: ResourcePoolEvents<T>[Name]): void {
    const registered = this.#registry._events[event];
    if (registered === undefined) return;
    if (!Array.isArray(registered)) this.#call(event, registered, args);
    else for (const listener of registered.slice()) this.#call(event, listener, args);
  }

  refused(error: PoolError, count: number): void {
    this.emit(REFUSED as never, ...([error, count] as never));
  }

  counted(what: "timeout" | "createError"): void {
    this.emit(COUNTED as never, ...([what] as never));
  }

  #call(event: string, { fn, context, once }: Registration, args: unknown[]): void {
    if (once) this.#registry.removeListener(event, fn, undefined, true);
    isolate(() => fn.call(context, ...args, ...this.#trailing));
  }
}
