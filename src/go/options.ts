import { DURATIONS, OPTIONS, type ResourcePoolOptions } from "../core/index.js";
import { checkOptions } from "../internal/checks.js";
import { warn } from "../internal/host.js";
import type { CloseOption } from "../internal/resource.js";
import { callClose, type Resource } from "./conventions.js";
import { type Duration, toDuration, toMilliseconds } from "./durations.js";

/**
 * The fifth argument of {@link NewResourcePool}: the other options of the native pool. Here every duration
 * is in nanoseconds, including those of `createBackoff` and `shed`, and the `idleTime` that `validate` is given.
 *
 * @group ResourcePool
 */
export type Options<T> = Omit<ResourcePoolOptions<T>, "capacity" | "maxCap" | "idleTimeout">;

export function toNativeOptions<T extends Resource>(options: Options<T>): Options<T> & CloseOption<T> {
  const positional = ["capacity", "maxCap", "idleTimeout"];
  checkOptions(
    "options",
    options,
    OPTIONS.filter((name) => !positional.includes(name)),
  );
  const { close = callClose, validate, createBackoff, shed } = options;
  const native: Partial<ResourcePoolOptions<T>> = { ...options };
  for (const name of DURATIONS) {
    const duration = native[name];
    if (duration !== undefined) native[name] = readDuration(name, duration);
  }
  if (createBackoff !== undefined)
    native.createBackoff = convert("createBackoff", createBackoff, "initial", "max");
  if (shed !== undefined) native.shed = convert("shed", shed, "target", "interval");
  if (typeof validate === "function") {
    native.validate = (resource, { idleTime }) => validate(resource, { idleTime: toDuration(idleTime) });
  }
  return { ...native, close };
}

/** The options have the native pool's names, and so invite its milliseconds. */
function readDuration(name: string, duration: Duration): number {
  const milliseconds = toMilliseconds(name, duration);
  if (milliseconds > 0 && milliseconds < 1) {
    const hint = `For milliseconds, write ${duration} * Millisecond`;
    warn(
      `pools-ts/go takes nanoseconds, so ${name}: ${duration} is under a millisecond. ${hint}.`,
      "POOLS_TS_NANOSECONDS",
    );
  }
  return milliseconds;
}

/** Converts an option that is an object of durations. */
function convert<Key extends string>(
  name: string,
  option: Record<Key, number>,
  ...keys: Key[]
): Record<Key, number> {
  checkOptions(name, option, keys);
  const pairs = keys.map((key) => [key, readDuration(`${name}.${key}`, option[key])]);
  return Object.fromEntries(pairs) as Record<Key, number>;
}
