// Turns the options of a pool, and of one `get`, into checked values with every default filled in.
import {
  checkCount,
  checkDuration,
  checkLimit,
  checkOptionalFunction,
  checkOptions,
  wrongNumber,
  wrongType,
} from "../internal/checks.js";
import { show } from "../internal/errors.js";
import { readTerms, type Terms, unlessAborted } from "../internal/wait-options.js";
import type { Backoff, GetOptions, ResourcePoolOptions } from "./options.js";

type Options<T> = ResourcePoolOptions<T>;

/** The options that are a plain duration. */
export const DURATIONS = [
  "idleTimeout",
  "getTimeout",
  "createTimeout",
  "checkTimeout",
  "closeTimeout",
  "keepAlive",
  "maxLifetime",
  "lifetimeJitter",
  "leakThreshold",
] as const;

export const OPTIONS: readonly (keyof Options<never>)[] = [
  "capacity",
  "maxCap",
  ...DURATIONS,
  "close",
  "reuse",
  "maxWaiters",
  "validate",
  "reset",
  "minIdle",
  "maxUses",
  "maxConcurrentCreates",
  "createBackoff",
];

type Hooks = "close" | "validate" | "reset" | "createBackoff";
type Numbers = Exclude<keyof Options<never>, Hooks | "reuse">;

/** Only `idleTimeout` changes after construction; `capacity` is the initial one. */
export interface Settings<T> extends Record<Numbers, number>, Pick<Options<T>, Hooks> {
  readonly lifo: boolean;
  /** Whether an idle resource is lent even when an empty slot is ahead of it. */
  readonly reusesFirst: boolean;
}

export function readSettings<T>(options: Options<T>): Settings<T> {
  checkOptions("options", options, OPTIONS);
  const capacity = checkCount("capacity", options.capacity, 1);
  const { maxCap = capacity, minIdle = 0, reuse = "fifo" } = options;
  const { maxWaiters = Infinity, maxUses = Infinity, maxConcurrentCreates = Infinity } = options;
  if (!["fifo", "lifo"].includes(reuse)) throw wrongType("reuse", '"fifo" or "lifo"', reuse);
  const duration = (name: (typeof DURATIONS)[number]): number =>
    options[name] === undefined ? 0 : checkDuration(name, options[name]);

  const settings: Settings<T> = {
    capacity,
    maxCap: checkCount("maxCap", maxCap, 1),
    minIdle: checkCount("minIdle", minIdle, 0),
    lifo: reuse === "lifo",
    reusesFirst: reuse === "lifo" || minIdle > 0,
    idleTimeout: duration("idleTimeout"),
    getTimeout: duration("getTimeout"),
    createTimeout: duration("createTimeout"),
    checkTimeout: duration("checkTimeout"),
    closeTimeout: duration("closeTimeout"),
    keepAlive: duration("keepAlive"),
    maxLifetime: duration("maxLifetime"),
    lifetimeJitter: duration("lifetimeJitter"),
    leakThreshold: duration("leakThreshold"),
    maxWaiters: checkLimit("maxWaiters", maxWaiters, 0),
    maxUses: checkLimit("maxUses", maxUses, 1),
    maxConcurrentCreates: checkLimit("maxConcurrentCreates", maxConcurrentCreates, 1),
    close: checkOptionalFunction("close", options.close),
    validate: checkOptionalFunction("validate", options.validate),
    reset: checkOptionalFunction("reset", options.reset),
    createBackoff: readBackoff(options.createBackoff),
  };
  checkConsistent(settings);
  return settings;
}

function checkConsistent<T>(settings: Settings<T>): void {
  const { capacity, maxCap, maxLifetime, lifetimeJitter, keepAlive, validate } = settings;
  if (capacity > maxCap) throw wrongNumber("capacity", `at most maxCap (${maxCap})`, capacity);
  if (lifetimeJitter > maxLifetime || lifetimeJitter === Infinity) {
    throw wrongNumber("lifetimeJitter", `finite and at most maxLifetime (${maxLifetime})`, lifetimeJitter);
  }
  if (keepAlive > 0 && validate === undefined) {
    throw wrongType("validate", "a function when keepAlive is set", validate);
  }
}

function readBackoff(backoff: Backoff | undefined): Backoff | undefined {
  if (backoff === undefined) return undefined;
  checkOptions("createBackoff", backoff, ["initial", "max"]);
  const initial = checkDuration("createBackoff.initial", backoff.initial);
  const max = checkDuration("createBackoff.max", backoff.max) || Infinity;
  if (max < initial) throw wrongNumber("createBackoff.max", `at least initial (${show(initial)})`, max);
  return initial === 0 ? undefined : { initial, max };
}

/** The terms of one `get`. */
export interface Request extends Terms {
  /** Set for `tryGet`. */
  readonly neverQueues?: boolean;
  /** Holds the borrower's stack when `leakThreshold` is set. */
  readonly trace?: Error;
}

const GET_OPTIONS = ["timeout", "signal", "priority"];

/** Throws the signal's reason if it has already aborted. */
export function readRequest(options: GetOptions, getTimeout: number): Request {
  const terms = readTerms(options, getTimeout, GET_OPTIONS);
  const { priority } = options;
  if (priority === undefined) return unlessAborted(terms);
  if (!Number.isFinite(priority)) throw wrongNumber("priority", "a finite number", priority);
  return unlessAborted({ timeout: terms.timeout, signal: terms.signal, priority });
}
