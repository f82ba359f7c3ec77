import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

const CHILD = fileURLToPath(new URL("child.js", import.meta.url));
const LIMIT_MS = 30_000;

async function runOnce(measure, args) {
  const argv = ["--expose-gc", "--max-old-space-size=2048", CHILD, measure, JSON.stringify(args)];
  try {
    const options = { timeout: LIMIT_MS, killSignal: "SIGKILL" };
    return JSON.parse((await promisify(execFile)(process.execPath, argv, options)).stdout);
  } catch (error) {
    if (error.killed) return null;
    throw error;
  }
}

function summarise(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (share) => {
    const place = (sorted.length - 1) * share;
    return (sorted[Math.floor(place)] + sorted[Math.ceil(place)]) / 2;
  };
  return { median: at(0.5), spread: (at(0.75) - at(0.25)) / 2 / Math.abs(at(0.5) || 1) };
}

/**
 * Runs every case once a round, each round starting one further on, so that a slow spell of the machine
 * falls on all of them. Returns a lookup of the median and spread of each figure; it gives `undefined`
 * for a case that outlived the limit, which is not run again.
 */
export async function interleave(measure, cases, rounds) {
  const runs = cases.map((args) => ({ args, results: [], gaveUp: false }));
  for (let round = 0; round < rounds; round++) {
    process.stderr.write(`${measure}, round ${round + 1} of ${rounds} `);
    for (const turn of runs.keys()) {
      const run = runs[(turn + round) % runs.length];
      if (run.gaveUp) continue;
      const result = await runOnce(measure, run.args);
      if (result === null) run.gaveUp = true;
      else run.results.push(result);
      process.stderr.write(run.gaveUp ? "x" : ".");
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

export const ratio = (a, b) => `${(a.median / b.median).toFixed(2)}x`;

export const table = (header, rows) =>
  [header, header.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
