import { inVirtualTime, seeded, sleep } from "./clock.js";
import { pools } from "./pools.js";
import { draw, Server } from "./server.js";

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
  const mean = sorted.reduce((sum, wait) => sum + wait, 0) / (sorted.length || 1);
  return { mean, longest: sorted.at(-1) ?? 0, p99: sorted[Math.floor(sorted.length * 0.99)] ?? 0 };
}

/** Callers come all at once, in a closed loop, as a fan-out that recurs, or as a stream. */
export function arrive({ burst, loop, think = 0, every, rounds, rate, duration, seed }, call) {
  if (every !== undefined)
    return times(rounds, (round) => sleep(round * every).then(() => times(burst, call)));
  if (burst !== undefined) return times(burst, call);
  if (loop === undefined) return poisson({ rate, duration, seed }, call);
  // A fixed number of calls, so that a pool which serves more is not charged for more.
  return times(loop, async (caller) => {
    for (let round = 0; round < rounds; round++) await call(caller).then(() => think > 0 && sleep(think));
  });
}

/**
 * Plays one scenario on one pool. Waits are those of the callers who were served. `throughput` counts the
 * loans made while callers were arriving; `recovery` runs from the end of `during` to the next loan.
 */
export function play(name, scenario) {
  const {
    connect,
    work,
    idle,
    duration,
    seed,
    prepare,
    before,
    during,
    countFrom = 0,
    urgent = 0,
  } = scenario;
  return inVirtualTime(async () => {
    const server = new Server(connect);
    const { get, put } = pools[name](server, { timeout: 30_000, ...scenario });
    prepare?.(server);
    for (const connection of await times(idle, () => get())) put(connection);
    await sleep(100);
    server.connects = 0;
    before?.(server);

    const start = performance.now();
    const waits = [];
    const result = { calls: 0, failed: 0, urgentCalls: 0, urgentFailed: 0, throughput: 0 };
    let recoveredAt;
    const call = async () => {
      const askedAt = performance.now();
      const isUrgent = ++result.calls % Math.round(1 / urgent) === 0;
      const loan = draw(work);
      if (isUrgent) result.urgentCalls++;
      const connection = await get(isUrgent ? { priority: 1 } : undefined).catch(() => void result.failed++);
      if (connection === undefined) return void (isUrgent && result.urgentFailed++);
      const now = performance.now();
      if (!connection.isAlive) result.failed++;
      else if (askedAt - start >= countFrom) waits.push(now - askedAt);
      if (now - start <= duration) result.throughput += 1000 / duration;
      if (recoveredAt !== undefined) result.recovery ??= now - recoveredAt;
      await sleep(loan);
      put(connection);
    };
    during?.(server).then(() => (recoveredAt = performance.now()));
    await arrive(scenario, call);
    return { ...summarise(waits), connects: server.connects, ...result };
  }, seed);
}
