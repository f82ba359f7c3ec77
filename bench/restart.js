// A real server is stopped for two seconds while callers keep coming. This runs in the process that owns
// the server.
import { setTimeout as sleep } from "node:timers/promises";
import { summarise } from "./harness.js";

const DOWN_MS = 2000;
const CALLER_EVERY_MS = 5;

async function restartOnce(pool, server, proxy) {
  await Promise.all(Array.from({ length: 5 }, () => pool.query("select 1")));
  await server.stop();
  proxy.connects = 0;
  const result = { failed: 0 };
  const calls = [];
  const arrivals = setInterval(() => {
    const served = () => (result.servedAt ??= performance.now());
    calls.push(pool.query("select 1").then(served, () => result.failed++));
  }, CALLER_EVERY_MS);
  await sleep(DOWN_MS);
  await server.start();
  const backAt = performance.now();
  await sleep(1500);
  clearInterval(arrivals);
  await Promise.all(calls);
  await pool.end();
  return {
    calls: calls.length,
    failed: result.failed,
    connects: proxy.connects,
    recovery: result.servedAt - backAt,
  };
}

/** `open(name)` gives a pool whose connects go through the proxy. Returns a lookup like that of `interleave`. */
export async function restart(pools, open, server, proxy, rounds) {
  const results = new Map(pools.map((pool) => [pool, []]));
  for (let round = 0; round < rounds; round++) {
    for (const pool of pools) results.get(pool).push(await restartOnce(open(pool), server, proxy));
  }
  return ({ pool }, figure) => summarise(results.get(pool).map((result) => result[figure]));
}
