// Both pg pools on a real server.
import pg from "pg";
import { load } from "../build.js";
import { steadyLoad, times } from "./slices.js";

const { Pool } = await load("/pg");

class BackgroundPool extends Pool {
  constructor(config) {
    super({ ...config, pool: { creation: "background" } });
  }
}

export const POOLS = { "pools-ts/pg": Pool, "with background creation": BackgroundPool, "pg.Pool": pg.Pool };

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
    return steadyLoad(() => ask(pool, "select 1"), 100).finally(() => pool.end());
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
