// Both pg pools on a real server.
import pg from "pg";
import { load } from "../build.js";
import { passTurn } from "../turns.js";

const { Pool } = await load("/pg");

/** Long beside the time that the queue takes to drain at the end of each. */
const SLICE_MS = 200;
const WARM_UP_SLICES = 10;
const MEASURED_SLICES = 20;

class BackgroundPool extends Pool {
  constructor(config) {
    super({ ...config, pool: { creation: "background" } });
  }
}

export const POOLS = { "pools-ts/pg": Pool, "with background creation": BackgroundPool, "pg.Pool": pg.Pool };

const times = (count, call) => Promise.all(Array.from({ length: count }, call));

/** Runs one query, and gives the wait for its client. */
async function ask(pool, text) {
  const askedAt = performance.now();
  const client = await pool.connect();
  const waited = performance.now() - askedAt;
  await client.query(text);
  client.release();
  return waited;
}

/** Waits for its turn, then has 100 callers query for the length of a slice. */
async function runSlice(pool) {
  passTurn();
  const waits = [];
  const [from, cpuFrom] = [performance.now(), process.cpuUsage()];
  await times(100, async () => {
    while (performance.now() < from + SLICE_MS) waits.push(await ask(pool, "select 1"));
  });
  const { user, system } = process.cpuUsage(cpuFrom);
  return { waits, ms: performance.now() - from, cpu: user + system };
}

const stories = {
  async steady(open) {
    const pool = open({ max: 10 });
    const slices = [];
    while (slices.length < WARM_UP_SLICES + MEASURED_SLICES) slices.push(await runSlice(pool));
    await pool.end();
    const measured = slices.slice(WARM_UP_SLICES);
    const waits = measured.flatMap((slice) => slice.waits).sort((a, b) => a - b);
    const seconds = measured.reduce((sum, { ms }) => sum + ms, 0) / 1000;
    const cpu = measured.reduce((sum, slice) => sum + slice.cpu, 0) / waits.length;
    return { cpu, perSecond: waits.length / seconds, p99: waits[Math.floor(waits.length * 0.99)] };
  },

  async spike(open) {
    let connects = 0;
    class Client extends pg.Client {
      connect(callback) {
        connects++;
        return super.connect(callback);
      }
    }
    const pool = open({ max: 50, Client });
    await times(5, () => ask(pool, "select pg_sleep(0.2)"));
    connects = 0;
    const waits = await times(50, () => ask(pool, "select pg_sleep(0.002)"));
    await pool.end();
    return { longest: Math.max(...waits), connects };
  },
};

export const measure = ({ pool, story, url }) =>
  stories[story]((config) => new POOLS[pool]({ connectionString: url, ...config }));
