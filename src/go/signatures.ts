// The arguments of `NewResourcePool` after the fourth, which say what Vitess the call was ported from.
import type { Layer, ResourcePoolOptions } from "../core/index.js";
import { checkCount, checkFunction, wrongType } from "../internal/checks.js";
import { EXTRAS } from "../internal/extras.js";
import { ErrCtxTimeout, ErrTimeout, type Resource } from "./conventions.js";
import { type Duration, Millisecond, toMilliseconds } from "./durations.js";
import { type Call, LaterVitess, type LogWait } from "./later-vitess.js";
import { LendingPool } from "./lending.js";
import { type Options, toNativeOptions, type VersionOption } from "./options.js";
import type { RefreshCheck } from "./refresher.js";
import { WithContext } from "./with-context.js";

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
  readonly keys: 6 | 9 | 10 | 11;
  /** What `Get` gives for a signal that has already aborted, if not its reason. */
  readonly alreadyAborted?: Error;
  readonly signalCoversOnlyQueue?: boolean;
}

const REFRESH = ["refreshCheck", "refreshInterval"] as const;

const UNTIL_V4 = { alreadyAborted: ErrTimeout, signalCoversOnlyQueue: true };

/** Every form that takes more than four arguments also does what `LaterVitess` adds. */
export const FORMS = {
  2014: { takes: [], keys: 6 },
  2019: { takes: ["prefillParallelism"], keys: 10, ...UNTIL_V4 },
  2020: { takes: ["prefillParallelism", "logWait"], keys: 10, alreadyAborted: ErrCtxTimeout },
  2021: { takes: ["prefillParallelism", "logWait", ...REFRESH], keys: 10, alreadyAborted: ErrCtxTimeout },
  2022: { takes: ["logWait", ...REFRESH], keys: 10, alreadyAborted: ErrCtxTimeout },
  today: { takes: ["maxLifetime", "logWait", ...REFRESH], keys: 11, alreadyAborted: ErrCtxTimeout },
} satisfies Record<string, Form>;

/** These have four arguments, as the original has, so a call names them with the option `vitess`. */
const VERSIONS = new Map<unknown, Form>([
  [2, { takes: [], keys: 6, ...UNTIL_V4 }],
  [3, { takes: [], keys: 9, ...UNTIL_V4 }],
]);

export type NativeOptions<T> = Omit<ResourcePoolOptions<T>, "capacity"> & { close: (resource: T) => unknown };

/** No argument of Go's is an object or `undefined`, so a last one that is must be the options. */
function split(rest: readonly unknown[]): [positional: readonly unknown[], options: unknown] {
  const last = rest.at(-1);
  const isOptions = last === undefined || (last === null ? rest.length === 1 : typeof last === "object");
  return isOptions ? [rest.slice(0, -1), last] : [rest, undefined];
}

export function formOf(rest: readonly unknown[]): Form {
  const [positional, options] = split(rest);
  const { vitess } = Object(options) as VersionOption;
  if (vitess !== undefined) return versionOf(vitess, positional.length);
  const fifth = positional[0] as number;
  // Two forms have eight arguments. No lifetime is under a millisecond, and no parallelism is a million.
  if (positional.length === 4) return fifth > 0 && fifth < Millisecond ? FORMS[2021] : FORMS.today;
  const form = Object.values<Form>(FORMS).find(({ takes }) => takes.length === positional.length);
  if (form !== undefined) return form;
  throw new TypeError(
    `NewResourcePool takes four to eight arguments and then options, got ${4 + rest.length}`,
  );
}

function versionOf(vitess: unknown, extraArguments: number): Form {
  if (extraArguments > 0) {
    const problem = `vitess is an option of NewResourcePool with four arguments, got ${4 + extraArguments}`;
    throw new TypeError(`${problem}: leave it out, or drop the arguments after the fourth`);
  }
  const form = VERSIONS.get(vitess);
  if (form !== undefined) return form;
  const expected = "2 (up to v2.1.1) or 3 (v2.2 to mid-2019), or left out for any other version";
  throw wrongType("vitess", expected, vitess);
}

export function readRest<T extends Resource>(form: Form, rest: readonly unknown[]): NativeOptions<T> {
  const [positional, options = {}] = split(rest);
  const native = toNativeOptions(options as Options<T> & VersionOption);
  // eslint-disable-next-line @typescript-eslint/unbound-method -- they only mark where a stack starts
  const { Get, TryGet } = LendingPool.prototype;
  const common = { abortsWithCaller: true, entryPoints: [Get, TryGet] };
  if (form === FORMS[2014]) return Object.assign(native, { [EXTRAS]: common });
  const { statsFormat = form.keys === 6 ? "original" : "extended" } = native;
  if (form.takes.length === 0) {
    const layer: Layer<T> = { ...common, extension: (parts) => new WithContext(parts, true) };
    return Object.assign(native, { statsFormat, [EXTRAS]: layer });
  }
  const given = Object.fromEntries(form.takes.map((name, index) => [name, positional[index]])) as Arguments;
  const call = readCall(form, given);
  const layer: Layer<T> = { ...common, extension: (parts) => new LaterVitess(parts, call) };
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

/** `Exhausted` was the tenth key, and `MaxLifetimeClosed` the eleventh. */
export function trimStats({ keys }: Form, json: string): string {
  if (keys === 9) return json.replace(/, "MaxLifetimeClosed": \d+, "Exhausted": \d+/, "");
  return keys === 10 ? json.replace(/"MaxLifetimeClosed": \d+, /, "") : json;
}
