import { checkDuration } from "../internal/checks.js";
import { nanoseconds } from "../internal/stats-json.js";

/**
 * A number of nanoseconds, such as `30 * Second`. Go: `time.Duration`.
 *
 * @group Durations
 */
export type Duration = number;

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

export function toMilliseconds(name: string, duration: Duration): number {
  return checkDuration(name, duration, "nanoseconds") / Millisecond;
}

export function toDuration(milliseconds: number): Duration {
  return milliseconds === Infinity ? Infinity : Number(nanoseconds(milliseconds));
}
