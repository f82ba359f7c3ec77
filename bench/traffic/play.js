import { inVirtualTime, seeded, sleep } from "./clock.js";
import { pools } from "./pools.js";
import { Server } from "./server.js";

const SEED = 2014;

/** Starts `call` at the times of a seeded Poisson process, and waits for all the calls. */
export async function poisson({ rate, duration, seed = SEED }, call) {
  const random = seeded(seed);
  const calls = [];
  for (const end = performance.now() + duration; performance.now() < end;) {
    calls.push(call());
    await sleep(-Math.log(random()) / rate);
  }
  await Promise.all(calls);
}

export const times = (count, call) => Promise.all(Array.from({ length: count }, (_, index) => call(index)));

export function summarise(waits) {
  const sorted = Float64Array.from(waits).sort();
  return { longest: sorted.at(-1) ?? 0, p99: sorted[Math.floor(sorted.length * 0.99)] ?? 0 };
}

/**
 * Plays one scenario on one pool. Waits are those of the callers who were served. `throughput` counts the
 * loans made while callers were arriving; `recovery` runs from the end of `during` to the next loan.
 */
export function play(name, scenario) {
  const { connect, work, idle, burst, rate, duration, seed, before, during } = scenario;
  return inVirtualTime(async () => {
    const server = new Server(connect);
    const { get, put } = pools[name](server, { timeout: 30_000, ...scenario });
    for (const connection of await times(idle, get)) put(connection);
    await sleep(100);
    server.connects = 0;
    before?.(server);

    const start = performance.now();
    const waits = [];
    const result = { failed: 0, throughput: 0 };
    let recoveredAt;
    const call = async () => {
      const askedAt = performance.now();
      const connection = await get().catch(() => void result.failed++);
      if (connection === undefined) return;
      const now = performance.now();
      if (connection.isAlive) waits.push(now - askedAt);
      else result.failed++;
      if (now - start <= duration) result.throughput += 1000 / duration;
      if (recoveredAt !== undefined) result.recovery ??= now - recoveredAt;
      await sleep(work);
      put(connection);
    };
    during?.(server).then(() => (recoveredAt = performance.now()));
    await (burst === undefined ? poisson({ rate, duration, seed }, call) : times(burst, call));
    return { ...summarise(waits), connects: server.connects, ...result };
  }, seed);
}
