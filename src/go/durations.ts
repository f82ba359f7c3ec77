import { checkDuration } from "../internal/checks.js";
import { warn } from "../internal/host.js";
import { nanoseconds } from "../internal/stats-json.js";

/**
 * A number of nanoseconds, such as `30 * Second`. Go: `time.Duration`.
 *
 * @group Durations
 */
// The `& {}` keeps the name in the reference and in an editor, which would otherwise show `number`.
export type Duration = number & {};

/**
 * Go: `time.Nanosecond`.
 *
 * @group Durations
 */
export const Nanosecond: Duration = 1;
/**
 * Go: `time.Microsecond`.
 *
 * @group Durations
 */
export const Microsecond: Duration = 1e3;
/**
 * Go: `time.Millisecond`.
 *
 * @group Durations
 */
export const Millisecond: Duration = 1e6;
/**
 * Go: `time.Second`.
 *
 * @group Durations
 */
export const Second: Duration = 1e9;
/**
 * Go: `time.Minute`.
 *
 * @group Durations
 */
export const Minute: Duration = 60e9;
/**
 * Go: `time.Hour`.
 *
 * @group Durations
 */
export const Hour: Duration = 3600e9;

/** The names that each pool's methods have warned of. A reaper gives the same duration on every tick. */
const warned = new WeakMap<object, Set<string>>();

/**
 * Every duration comes in through here. Node's own are milliseconds, so one that looks like that gets a warning. A
 * method gives its `pool`.
 */
export function toMilliseconds(name: string, duration: Duration | undefined, pool: object = {}): number {
  const milliseconds = checkDuration(name, duration, "nanoseconds") / Millisecond;
  if (milliseconds > 0 && milliseconds < 1 && warned.get(pool)?.has(name) !== true) {
    warned.set(pool, new Set(warned.get(pool)).add(name));
    const given = String(duration);
    const hint = `For milliseconds, write ${given} * Millisecond`;
    warn(
      `pools-ts/go takes nanoseconds, so ${name}: ${given} is under a millisecond. ${hint}.`,
      "POOLS_TS_NANOSECONDS",
    );
  }
  return milliseconds;
}

export function toDuration(milliseconds: number): Duration {
  return milliseconds === Infinity ? Infinity : Number(nanoseconds(milliseconds));
}
