// The arguments of `NewResourcePool` after the fourth, which say what Vitess the call was ported from.
import type { Layer, ResourcePoolOptions } from "../core/index.js";
import { checkCount, checkFunction } from "../internal/checks.js";
import { EXTRAS } from "../internal/extras.js";
import { ErrCtxTimeout, ErrTimeout, type Resource } from "./conventions.js";
import { type Duration, Millisecond, toMilliseconds } from "./durations.js";
import { type Call, LaterVitess, type LogWait } from "./later-vitess.js";
import { LendingPool } from "./lending.js";
import { type Options, toNativeOptions } from "./options.js";
import type { RefreshCheck } from "./refresher.js";

interface Arguments {
  prefillParallelism?: number;
  maxLifetime?: Duration;
  logWait?: LogWait | null;
  refreshCheck?: RefreshCheck | null;
  refreshInterval?: Duration;
}

export interface Form {
  readonly takes: readonly (keyof Arguments)[];
  /** The keys of `StatsJSON`. */
  readonly keys: 6 | 10 | 11;
  /** What `Get` gives for a signal that has already aborted, if not its reason. */
  readonly alreadyAborted?: Error;
  readonly signalCoversOnlyQueue?: boolean;
}

const REFRESH = ["refreshCheck", "refreshInterval"] as const;

/** Every form after 2014 also does what `LaterVitess` adds. */
export const FORMS = {
  2014: { takes: [], keys: 6 },
  2019: { takes: ["prefillParallelism"], keys: 10, alreadyAborted: ErrTimeout, signalCoversOnlyQueue: true },
  2020: { takes: ["prefillParallelism", "logWait"], keys: 10, alreadyAborted: ErrCtxTimeout },
  2021: { takes: ["prefillParallelism", "logWait", ...REFRESH], keys: 10, alreadyAborted: ErrCtxTimeout },
  2022: { takes: ["logWait", ...REFRESH], keys: 10, alreadyAborted: ErrCtxTimeout },
  today: { takes: ["maxLifetime", "logWait", ...REFRESH], keys: 11, alreadyAborted: ErrCtxTimeout },
} satisfies Record<string, Form>;

export type NativeOptions<T> = Omit<ResourcePoolOptions<T>, "capacity"> & { close: (resource: T) => unknown };

/** No argument of Go's is an object or `undefined`, so a last one that is must be the options. */
function split(rest: readonly unknown[]): [positional: readonly unknown[], options: unknown] {
  const last = rest.at(-1);
  const isOptions = last === undefined || (last === null ? rest.length === 1 : typeof last === "object");
  return isOptions ? [rest.slice(0, -1), last] : [rest, undefined];
}

export function formOf(rest: readonly unknown[]): Form {
  const [positional] = split(rest);
  const fifth = positional[0] as number;
  // Two forms have eight arguments. No lifetime is under a millisecond, and no parallelism is a million.
  if (positional.length === 4) return fifth > 0 && fifth < Millisecond ? FORMS[2021] : FORMS.today;
  const form = Object.values<Form>(FORMS).find(({ takes }) => takes.length === positional.length);
  if (form !== undefined) return form;
  throw new TypeError(
    `NewResourcePool takes four to eight arguments and then options, got ${4 + rest.length}`,
  );
}

export function readRest<T extends Resource>(form: Form, rest: readonly unknown[]): NativeOptions<T> {
  const [positional, options = {}] = split(rest);
  const native = toNativeOptions(options as Options<T>);
  // eslint-disable-next-line @typescript-eslint/unbound-method -- they only mark where a stack starts
  const { Get, TryGet } = LendingPool.prototype;
  const common = { abortsWithCaller: true, entryPoints: [Get, TryGet] };
  if (form === FORMS[2014]) return Object.assign(native, { [EXTRAS]: common });
  const given = Object.fromEntries(form.takes.map((name, index) => [name, positional[index]])) as Arguments;
  const call = readCall(form, given);
  const layer: Layer<T> = { ...common, extension: (parts) => new LaterVitess(parts, call) };
  const { statsFormat = "extended" } = native;
  return Object.assign(native, readLifetime(given, native), { statsFormat, [EXTRAS]: layer });
}

function readCall(form: Form, given: Arguments): Call {
  const all = { prefillParallelism: 0, logWait: null, refreshCheck: null, refreshInterval: 0, ...given };
  for (const name of ["logWait", "refreshCheck"] as const) {
    if (all[name] !== null) checkFunction(`${name}, unless it is null,`, all[name]);
  }
  return {
    ...all,
    signalCoversOnlyQueue: form.signalCoversOnlyQueue === true,
    prefillParallelism: checkCount("prefillParallelism", all.prefillParallelism, 0),
    refreshInterval: toMilliseconds("refreshInterval", all.refreshInterval),
  };
}

/** Vitess draws each lifetime from between `maxLifetime` and twice that. */
function readLifetime<T>(given: Arguments, options: Options<T>): Options<T> {
  const least = "maxLifetime" in given ? toMilliseconds("maxLifetime", given.maxLifetime) : 0;
  if (least === 0) return {};
  if (options.maxLifetime !== undefined) {
    throw new TypeError("maxLifetime must be given once, got it as the fifth argument and among the options");
  }
  const { lifetimeJitter = 2 * least < Infinity ? least : 0 } = options;
  return { maxLifetime: 2 * least, lifetimeJitter };
}

/** `MaxLifetimeClosed` came with `maxLifetime`. */
export function trimStats(form: Form, json: string): string {
  return form.keys === 10 ? json.replace(/"MaxLifetimeClosed": \d+, /, "") : json;
}
