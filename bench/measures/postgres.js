// Both pg pools on a real server.
import pg from "pg";
import { Pool } from "pools-ts/pg";

const WARM_UP_MS = 1000;
const MEASURED_MS = 2000;

export const POOLS = { "pools-ts/pg": Pool, "pg.Pool": pg.Pool };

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

const stories = {
  async steady(open) {
    const pool = open({ max: 10 });
    const from = performance.now() + WARM_UP_MS;
    const waits = [];
    await times(100, async () => {
      for (let now = performance.now(); now < from + MEASURED_MS; now = performance.now()) {
        const waited = await ask(pool, "select 1");
        if (now >= from) waits.push(waited);
      }
    });
    await pool.end();
    waits.sort((a, b) => a - b);
    return { perSecond: waits.length / (MEASURED_MS / 1000), p99: waits[Math.floor(waits.length * 0.99)] };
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
