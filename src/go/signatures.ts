// The arguments of `NewResourcePool` after the fourth, which say what Vitess the call was ported from.
import type { ResourcePoolOptions } from "../core/index.js";
import { after, attempt } from "../internal/attempt.js";
import { checkFunction, wrongType } from "../internal/checks.js";
import { show } from "../internal/errors.js";
import { type Extras, EXTRAS } from "../internal/extras.js";
import { callClose, ErrTimeout, type Resource } from "./conventions.js";
import { type Duration, Millisecond, toDuration, toMilliseconds } from "./durations.js";
import { type Options, toNativeOptions } from "./options.js";

/**
 * Hears of a wait that `WaitCount` counts: when it began, and how long it took.
 *
 * @group ResourcePool
 */
export type LogWait = (start: Date, waited: Duration) => unknown;

/**
 * Says whether to retire every resource, as after a change of DNS. Its error is emitted as `createError` on the
 * pool's `native`. Go: `RefreshCheck`.
 *
 * @group ResourcePool
 */
export type RefreshCheck = () =>
  | readonly [refresh: boolean, err: Error | null]
  | PromiseLike<readonly [refresh: boolean, err: Error | null]>;

type Today = [Duration, LogWait | null, RefreshCheck | null, Duration];

export type NativeOptions<T> = Omit<ResourcePoolOptions<T>, "capacity"> & { close: (resource: T) => unknown };

const FIRST_FOUR = "NewResourcePool(factory, capacity, maxCap, idleTimeout";
const NO_PREFILL = "There is no prefillParallelism: to fill the pool, Get and Put capacity resources";

/** What to write for the signatures between 2014 and today, by their number of arguments. */
const REWRITES: Partial<Record<number, string>> = {
  5: `0, null, null, 0). ${NO_PREFILL}`,
  6: `0, logWait, null, 0). ${NO_PREFILL}`,
  7: "0, logWait, refreshCheck, refreshInterval)",
};

export function isToday(rest: readonly unknown[]): rest is Today {
  return rest.length === 4;
}

export function readRest<T extends Resource>(rest: readonly unknown[]): NativeOptions<T> {
  if (isToday(rest)) return readToday(rest);
  const [options = {}] = rest;
  if (rest.length <= 1 && typeof options !== "number") {
    return Object.assign(toNativeOptions(options as Options<T>), { [EXTRAS]: { abortsWithCaller: true } });
  }
  const count = 4 + rest.length;
  const rewrite = REWRITES[count] ?? "maxLifetime, logWait, refreshCheck, refreshInterval)";
  const got = count === 5 ? `${show(options)} for its options` : `${count} arguments`;
  throw new TypeError(`NewResourcePool got ${got}. Write today's eight: ${FIRST_FOUR}, ${rewrite}`);
}

function readToday<T extends Resource>([
  lifetime,
  logWait,
  refreshCheck,
  refreshInterval,
]: Today): NativeOptions<T> {
  const maxLifetime = toMilliseconds("maxLifetime", lifetime);
  if (lifetime > 0 && lifetime < Millisecond) {
    const problem = `maxLifetime must be 0 or at least a millisecond, in nanoseconds, got ${lifetime}`;
    throw new RangeError(`${problem}. If that is an older Vitess's fifth argument, write 0. ${NO_PREFILL}`);
  }
  const interval = toMilliseconds("refreshInterval", refreshInterval);
  if (logWait !== null) checkFunction("logWait, unless it is null,", logWait);
  if (refreshCheck !== null) checkFunction("refreshCheck, unless it is null,", refreshCheck);
  const extras: Extras<T> = {
    abortsWithCaller: true,
    queueAbortError: ErrTimeout,
    replaces: true,
    ownExpiry,
    onWait:
      logWait === null ? undefined : (waited) => logWait(new Date(Date.now() - waited), toDuration(waited)),
    refresh: refreshCheck === null || interval === 0 ? undefined : { interval, check: toCheck(refreshCheck) },
  };
  const isFinite = 2 * maxLifetime < Infinity;
  const options = {
    close: callClose,
    maxLifetime: 2 * maxLifetime,
    lifetimeJitter: isFinite ? maxLifetime : 0,
  };
  return Object.assign(options, { statsFormat: "extended" as const, [EXTRAS]: extras });
}

function ownExpiry(resource: Resource & { Expired?: unknown }): ((lifetime: number) => unknown) | undefined {
  const { Expired } = resource;
  if (typeof Expired !== "function") return undefined;
  return (lifetime) => Reflect.apply(Expired, resource, [toDuration(lifetime)]) as unknown;
}

/** As in Vitess, an error does not undo a `true` beside it. */
function toCheck(refreshCheck: RefreshCheck): NonNullable<Extras<never>["refresh"]>["check"] {
  return (report) =>
    after(attempt(refreshCheck), (answer) => {
      if (!answer.ok) throw answer.error;
      if (!Array.isArray(answer.value))
        throw wrongType("refreshCheck's result", "a [boolean, error] pair", answer.value);
      const [refresh, error] = answer.value as [boolean, Error | null | undefined];
      if (error !== null && error !== undefined) report(error);
      return refresh;
    });
}
