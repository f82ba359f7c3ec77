// Steady load on a real server, in slices that rival processes take in turns.
import { passTurn } from "../turns.js";

/** Long beside the time that the queue takes to drain at the end of each. */
const SLICE_MS = 200;
const WARM_UP_SLICES = 10;
const MEASURED_SLICES = 20;

export const times = (count, call) => Promise.all(Array.from({ length: count }, call));

async function runSlice(ask, callers) {
  passTurn();
  let queries = 0;
  const [from, cpuFrom] = [performance.now(), process.cpuUsage()];
  await times(callers, async () => {
    for (; performance.now() < from + SLICE_MS; queries++) await ask();
  });
  const { user, system } = process.cpuUsage(cpuFrom);
  return { queries, ms: performance.now() - from, cpu: user + system };
}

/** Has each caller repeat `ask`, and gives the CPU time of one call and the calls a second. */
export async function steadyLoad(ask, callers) {
  const slices = [];
  while (slices.length < WARM_UP_SLICES + MEASURED_SLICES) slices.push(await runSlice(ask, callers));
  const total = (key) => slices.slice(WARM_UP_SLICES).reduce((sum, slice) => sum + slice[key], 0);
  return { cpu: total("cpu") / total("queries"), perSecond: (1000 * total("queries")) / total("ms") };
}
