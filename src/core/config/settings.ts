// Turns the options of a pool, and of one `get`, into checked values with every default filled in.
import {
  checkChoice,
  checkCount,
  checkDuration,
  checkFlag,
  checkLimit,
  checkOptionalFunction,
  checkOptions,
  checkString,
  isLiteral,
  wrongNumber,
  wrongType,
} from "../../internal/checks.js";
import { type Label, labelOf, show } from "../../internal/errors.js";
import { type Extras, EXTRAS, extrasOf } from "../../internal/extras.js";
import { checkSignal, readTerms, type Terms, unlessAborted } from "../../internal/wait-options.js";
import type {
  Backoff,
  CreatePoolOptions,
  EvictOptions,
  GetOptions,
  ResourcePoolOptions,
  Shed,
} from "./options.js";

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
  "loanTimeout",
] as const;

export const OPTIONS: readonly (keyof Options<never>)[] = [
  "capacity",
  "maxCap",
  ...DURATIONS,
  "close",
  "kill",
  "reuse",
  "maxWaiters",
  "validate",
  "reset",
  "minIdle",
  "maxUses",
  "maxFailures",
  "maxConcurrentCreates",
  "createBackoff",
  "name",
  "creation",
  "retryCreate",
  "minSize",
  "shed",
  "statsFormat",
];

/** Callers wait these pauses out, so they are short. */
const QUICK_BACKOFF: Backoff = { initial: 50, max: 1000 };
/** Nobody waits for a refill, so a server that is down is left in peace. */
const REFILL_BACKOFF: Backoff = { initial: 100, max: 10_000 };

/** Fills in the defaults of `createPool`. A key that is `undefined` gets its default too. */
export function withDefaults<T>(options: CreatePoolOptions<T>): Options<T> {
  const filled: Options<T> = {
    capacity: 10,
    creation: "background",
    reuse: "lifo",
    getTimeout: 30_000,
    createTimeout: 10_000,
    checkTimeout: 5000,
    closeTimeout: 5000,
    idleTimeout: 60_000,
    maxLifetime: 30 * 60_000,
    createBackoff: QUICK_BACKOFF,
    // A program that turns lifetimes off means to keep its resources, as for an in-memory database.
    maxFailures: options.maxLifetime === 0 || options.maxLifetime === Infinity ? 0 : 3,
  };
  for (const name of OPTIONS)
    if (options[name] !== undefined) Object.assign(filled, { [name]: options[name] });
  const { maxLifetime = 0 } = filled;
  if (filled.lifetimeJitter === undefined && Number.isFinite(maxLifetime))
    filled.lifetimeJitter = maxLifetime / 10;
  return Object.assign(filled, { [EXTRAS]: extrasOf(options) });
}

/**
 * With background creation callers wait the pauses out. A pause that grows by a share adds about that share to
 * the outage, so it grows slowest when no resource is left that could serve them.
 */
const GROWTH = {
  caller: { usual: 2, withoutResources: 2 },
  background: { usual: 1.25, withoutResources: 1.125 },
};

type AsGiven = "name" | "close" | "kill" | "validate" | "reset" | "retryCreate" | "shed";
type Numbers = Exclude<
  keyof Options<never>,
  AsGiven | "reuse" | "creation" | "createBackoff" | "statsFormat"
>;

/** Only `idleTimeout` changes after construction; `capacity` is the initial one. */
export interface Settings<T> extends Record<Numbers, number>, Pick<Options<T>, AsGiven> {
  readonly label: Label;
  readonly lifo: boolean;
  readonly creation: "caller" | "background";
  readonly extras: Extras<T>;
  /** What a probe or a keep-alive runs. */
  readonly ping: Options<T>["validate"];
  /** How many idle resources `idleTimeout` spares. */
  readonly sparedIdle: number;
  /** Whether an idle resource is lent even when an empty slot is ahead of it. */
  readonly reusesFirst: boolean;
  readonly extendedStats: boolean;
  /** The pause after a failed create. The pool's own creates always have one. */
  readonly backoff: Backoff | undefined;
  /** The factor from each such pause to the next: with a resource left, and with none. */
  readonly backoffGrowth: Readonly<Record<"usual" | "withoutResources", number>>;
  /** Whether that pause also holds up a create that a caller waits for. */
  readonly pausesCallers: boolean;
}

export function readSettings<T>(options: Options<T>, kind: string): Settings<T> {
  checkOptions("options", options, OPTIONS);
  const capacity = checkCount("capacity", options.capacity, 1);
  const { maxCap = capacity, minIdle = 0, minSize = 0, maxFailures = 0, name } = options;
  const { maxWaiters = Infinity, maxUses = Infinity, maxConcurrentCreates = Infinity } = options;
  const lifo = checkChoice("reuse", options.reuse, ["fifo", "lifo"]) === "lifo";
  const creation = checkChoice("creation", options.creation, ["caller", "background"]);
  const background = creation === "background";
  const extras = extrasOf<T>(options);
  const backoff = readBackoff(options.createBackoff);
  const durations = DURATIONS.map((key) => [
    key,
    options[key] === undefined ? 0 : checkDuration(key, options[key]),
  ]);

  const settings: Settings<T> = {
    name,
    label: labelOf(kind, name === undefined ? name : checkString("name", name)),
    capacity,
    maxCap: checkCount("maxCap", maxCap, 1),
    minIdle: checkCount("minIdle", minIdle, 0),
    minSize: checkCount("minSize", minSize, 0),
    lifo,
    creation,
    extras,
    ping: options.validate ?? extras.ping,
    sparedIdle: background ? minIdle : 0,
    reusesFirst: lifo || background || minIdle > 0,
    extendedStats: checkChoice("statsFormat", options.statsFormat, ["original", "extended"]) === "extended",
    ...(Object.fromEntries(durations) as Record<(typeof DURATIONS)[number], number>),
    maxWaiters: checkLimit("maxWaiters", maxWaiters, 0),
    maxUses: checkLimit("maxUses", maxUses, 1),
    maxFailures: checkLimit("maxFailures", maxFailures, 0) || Infinity,
    maxConcurrentCreates: checkLimit("maxConcurrentCreates", maxConcurrentCreates, 1),
    close: checkOptionalFunction("close", options.close),
    kill: checkOptionalFunction("kill", options.kill),
    validate: checkOptionalFunction("validate", options.validate),
    reset: checkOptionalFunction("reset", options.reset),
    retryCreate: checkOptionalFunction("retryCreate", options.retryCreate),
    backoff: backoff ?? (background ? QUICK_BACKOFF : minIdle > 0 ? REFILL_BACKOFF : undefined),
    backoffGrowth: GROWTH[creation],
    pausesCallers: background || backoff !== undefined,
    shed: readShed(options.shed),
  };
  checkConsistent(settings);
  return settings;
}

function checkConsistent<T>(settings: Settings<T>): void {
  const { capacity, maxCap, maxLifetime, lifetimeJitter, keepAlive, ping } = settings;
  if (capacity > maxCap) throw wrongNumber("capacity", `at most maxCap (${maxCap})`, capacity);
  if (lifetimeJitter > maxLifetime || lifetimeJitter === Infinity) {
    throw wrongNumber("lifetimeJitter", `finite and at most maxLifetime (${maxLifetime})`, lifetimeJitter);
  }
  if (keepAlive > 0 && ping === undefined) {
    throw wrongType("validate", "a function when keepAlive is set", ping);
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

function readShed(shed: Shed | undefined): Shed | undefined {
  if (shed === undefined) return undefined;
  checkOptions("shed", shed, ["target", "interval"]);
  const target = checkDuration("shed.target", shed.target);
  const interval = checkDuration("shed.interval", shed.interval);
  const isOff = [target, interval].some((duration) => duration === 0 || duration === Infinity);
  return isOff ? undefined : { target, interval };
}

/** The terms of one `get`. */
export interface Request extends Terms {
  /** Set for `tryGet`. */
  readonly neverQueues?: boolean;
  /** Set for `use` and `lease`, which will end the loan by name. */
  readonly isScoped?: boolean;
  /** Set if it has one of the next three. */
  readonly isWatched?: boolean;
  readonly label?: string | undefined;
  readonly loanTimeout?: number | undefined;
  readonly loanSignal?: AbortSignal | undefined;
  /** Holds the borrower's stack when `leakThreshold` is set. */
  readonly trace?: Error | undefined;
}

const GET_OPTIONS = ["timeout", "signal", "priority", "label", "loanTimeout", "loanSignal"];

/** The request of a call without options. Every request has this shape, which keeps a loan's code monomorphic. */
export function plainRequest(timeout: number, isScoped: boolean): Request {
  return {
    timeout,
    signal: undefined,
    secondSignal: undefined,
    priority: 0,
    isScoped,
    isWatched: false,
    label: undefined,
    loanTimeout: undefined,
    loanSignal: undefined,
  };
}

/** Throws the signal's reason if it has already aborted. */
export function readRequest(options: GetOptions, plain: Request): Request {
  const { timeout, signal } = readTerms(options, plain.timeout, GET_OPTIONS);
  const { priority = 0, label, loanTimeout, loanSignal } = options;
  if (!Number.isFinite(priority)) throw wrongNumber("priority", "a finite number", priority);
  if (label !== undefined) checkString("label", label);
  if (loanTimeout !== undefined) checkDuration("loanTimeout", loanTimeout);
  checkSignal("loanSignal", loanSignal);
  return unlessAborted({
    timeout,
    signal: signal ?? loanSignal,
    secondSignal: signal === undefined || signal === loanSignal ? undefined : loanSignal,
    priority,
    isScoped: plain.isScoped === true,
    isWatched: (label ?? loanTimeout ?? loanSignal) !== undefined,
    label,
    loanTimeout,
    loanSignal,
  });
}

export function readForce(options: EvictOptions | undefined): boolean {
  // `evict.bind(pool, resource)` makes a listener, which is given an error or an exit code here.
  if (!isLiteral(options)) return false;
  checkOptions("options", options, ["force"]);
  return checkFlag("force", options.force);
}
