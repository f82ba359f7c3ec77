const MAX_INT64 = 9223372036854775807n;

/** Milliseconds as a Go `time.Duration`: whole nanoseconds, at most the largest int64. */
export function nanoseconds(milliseconds: number): bigint {
  if (milliseconds === Infinity) return MAX_INT64;
  // Scaling the whole and the fraction apart keeps every digit past 2^53 ns, which is 104 days.
  const whole = Math.trunc(milliseconds);
  const exact = BigInt(whole) * 1_000_000n + BigInt(Math.round((milliseconds - whole) * 1e6));
  return exact < MAX_INT64 ? exact : MAX_INT64;
}

/** A snapshot of counts under Go's capitals, for the pools whose format the original does not fix. */
export function formatFields<Stats extends Record<keyof Stats, number>>(stats: Stats): string {
  const capitalise = (key: string): string => key.charAt(0).toUpperCase() + key.slice(1);
  return formatStats(
    Object.fromEntries(Object.entries<number>(stats).map(([key, n]) => [capitalise(key), n])),
  );
}

/** One line of JSON, spaced as the Go original spaces it. */
export function formatStats(fields: Readonly<Record<string, number | bigint>>): string {
  const pairs = Object.entries(fields).map(([key, value]) => `"${key}": ${value}`);
  return `{${pairs.join(", ")}}`;
}
