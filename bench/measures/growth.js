// The work and the time for one step, on a pool of a given size.
import { Session } from "node:inspector/promises";
import { setFlagsFromString } from "node:v8";
import { scenarios } from "../growth-scenarios.js";

async function repeat(step, times) {
  for (let done = 0; done < times; done++) {
    const pending = step();
    if (pending instanceof Promise) await pending;
  }
}

/** V8 counts each call, branch and turn of a loop that runs in the package's own files. */
async function countOperations(setUp) {
  const steps = 10_000;
  // Optimised code does not count its calls.
  setFlagsFromString("--max-optimized-bytecode-size=0");
  const session = new Session();
  session.connect();
  await session.post("Profiler.enable");
  await session.post("Profiler.startPreciseCoverage", { callCount: true, detailed: true });
  const step = await setUp();
  await session.post("Profiler.takePreciseCoverage");
  await repeat(step, steps);
  const { result } = await session.post("Profiler.takePreciseCoverage");
  const blocks = result
    .filter(({ url }) => url.includes("/dist/esm/"))
    .flatMap(({ functions }) => functions.flatMap(({ ranges }) => ranges));
  return { operations: blocks.reduce((sum, { count }) => sum + count, 0) / steps };
}

async function time(setUp) {
  const steps = 300_000;
  const step = await setUp();
  await repeat(step, steps);
  const start = performance.now();
  await repeat(step, steps);
  return { ns: ((performance.now() - start) * 1e6) / steps };
}

export function measure({ scenario, size, counted }) {
  const setUp = async () => scenarios[scenario].setUp(await import("pools-ts"), size);
  return counted ? countOperations(setUp) : time(setUp);
}
