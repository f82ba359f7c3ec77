// A real PostgreSQL is stopped for two seconds while callers keep coming. This runs in the process that owns
// the server.
import { setTimeout as sleep } from "node:timers/promises";
import { summarise } from "./harness.js";
import { POOLS } from "./measures/postgres.js";

const DOWN_MS = 2000;
const CALLER_EVERY_MS = 5;

async function restartOnce(name, server, proxy) {
  const pool = new POOLS[name]({ connectionString: proxy.url, max: 20, connectionTimeoutMillis: 5000 });
  pool.on("error", () => {});
  await Promise.all(Array.from({ length: 5 }, () => pool.query("select pg_sleep(0.2)")));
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
  return { failed: result.failed, connects: proxy.connects, recovery: result.servedAt - backAt };
}

/** Returns a lookup like that of `interleave`. */
export async function restartPostgres(pools, server, proxy, rounds) {
  const results = new Map(pools.map((pool) => [pool, []]));
  for (let round = 0; round < rounds; round++) {
    for (const pool of pools) results.get(pool).push(await restartOnce(pool, server, proxy));
  }
  return ({ pool }, figure) => summarise(results.get(pool).map((result) => result[figure]));
}
