import { LIMIT_MS, takeTurns } from "./turns.js";

export function summarise(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (share) => {
    const place = (sorted.length - 1) * share;
    return (sorted[Math.floor(place)] + sorted[Math.ceil(place)]) / 2;
  };
  return { values, median: at(0.5), spread: (at(0.75) - at(0.25)) / 2 / Math.abs(at(0.5) || 1) };
}

/**
 * Runs every case once a round, each round starting one further on. Cases with the same value of the
 * argument `rivalsBy` take turns. Returns a lookup of the median and spread of each figure; it gives
 * `undefined` for a case that outlived the limit, which is not run again.
 */
export async function interleave(measure, cases, rounds, rivalsBy) {
  const runs = cases.map((args) => ({ args, results: [], gaveUp: false }));
  const showProgress = (result) => process.stderr.write(result === null ? "x" : ".");
  for (let round = 0; round < rounds; round++) {
    process.stderr.write(`${measure}, round ${round + 1} of ${rounds} `);
    const order = runs.map((_, turn) => runs[(turn + round) % runs.length]).filter((run) => !run.gaveUp);
    for (const heat of new Set(order.map(({ args }) => args[rivalsBy]))) {
      const rivals = order.filter(({ args }) => args[rivalsBy] === heat);
      const results = await takeTurns(
        measure,
        rivals.map(({ args }) => args),
        showProgress,
      );
      for (const [index, run] of rivals.entries()) {
        if (results[index] === null) run.gaveUp = true;
        else run.results.push(results[index]);
      }
    }
    process.stderr.write("\n");
  }
  return (wanted, figure) => {
    const run = runs.find(({ args }) => Object.keys(wanted).every((key) => args[key] === wanted[key]));
    return run.gaveUp ? undefined : summarise(run.results.map((result) => result[figure]));
  };
}

/** Every pairing of one from each list, merged into one object. */
export const cross = (first, second) => first.flatMap((a) => second.map((b) => ({ ...a, ...b })));

export const each = (key, values) => values.map((value) => ({ [key]: value }));

export const number = (value) => value.toLocaleString("en-US", { maximumSignificantDigits: 3 });

export const figure = (summary) =>
  summary === undefined
    ? `over ${LIMIT_MS / 1000} s`
    : `${number(summary.median)} ±${Math.round(summary.spread * 100)}%`;

/** Taken within each round, where both saw the same machine, and only then summarised. */
export function ratio(a, b) {
  const { median, spread } = summarise(a.values.map((value, round) => value / b.values[round]));
  return `${median.toFixed(2)}x ±${Math.round(spread * 100)}%`;
}

export const table = (header, rows) =>
  [header, header.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
