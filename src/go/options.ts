import { DURATIONS, OPTIONS, type ResourcePoolOptions } from "../core/index.js";
import { checkOptions } from "../internal/checks.js";
import type { CloseOption } from "../internal/resource.js";
import { callClose, type Resource } from "./conventions.js";
import { toDuration, toMilliseconds } from "./durations.js";

/**
 * The last argument of {@link NewResourcePool}: the other options of the native pool. Here every duration
 * is in nanoseconds, including those of `createBackoff` and `shed`, and the `idleTime` that `validate` is given.
 *
 * @group ResourcePool
 */
export type Options<T> = Omit<ResourcePoolOptions<T>, "capacity" | "maxCap" | "idleTimeout">;

/**
 * Says which Vitess a call of {@link NewResourcePool} with four arguments came from. Give it if your `Get` takes a context.
 *
 * @group ResourcePool
 */
export interface VersionOption {
  /**
   * The Vitess that the call came from: 2 up to v2.1.1, and 3 from v2.2 to mid-2019. The signal of `Get` then covers
   * only the queue and gives {@link ErrTimeout}, also if it has already aborted. With 3, `StatsJSON` has nine keys.
   *
   * @defaultValue none: the Vitess of 2014, whose `Get` takes no context
   */
  vitess?: 2 | 3 | undefined;
}

export function toNativeOptions<T extends Resource>(
  options: Options<T> & VersionOption,
): Options<T> & CloseOption<T> {
  const positional = ["capacity", "maxCap", "idleTimeout"];
  checkOptions("options", options, [...OPTIONS.filter((name) => !positional.includes(name)), "vitess"]);
  const { close = callClose, validate, createBackoff, shed } = options;
  const native: Partial<ResourcePoolOptions<T>> & VersionOption = { ...options };
  delete native.vitess;
  for (const name of DURATIONS) {
    const duration = native[name];
    if (duration !== undefined) native[name] = toMilliseconds(name, duration);
  }
  if (createBackoff !== undefined)
    native.createBackoff = convert("createBackoff", createBackoff, "initial", "max");
  if (shed !== undefined) native.shed = convert("shed", shed, "target", "interval");
  if (typeof validate === "function") {
    native.validate = (resource, context) =>
      validate(resource, { ...context, idleTime: toDuration(context.idleTime) });
  }
  return { ...native, close };
}

/** Converts an option that is an object of durations. */
function convert<Key extends string>(
  name: string,
  option: Record<Key, number>,
  ...keys: Key[]
): Record<Key, number> {
  checkOptions(name, option, keys);
  const pairs = keys.map((key) => [key, toMilliseconds(`${name}.${key}`, option[key])]);
  return Object.fromEntries(pairs) as Record<Key, number>;
}
