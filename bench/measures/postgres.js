// `select 1` on a real server, through each pool's own way to borrow a client.
import pg from "pg";
import { ResourcePool } from "pools-ts";

const WARM_UP_MS = 1000;
const MEASURED_MS = 2000;

const pools = {
  "pools-ts"(connectionString, capacity) {
    const connect = async () => {
      const client = new pg.Client({ connectionString });
      await client.connect();
      return client;
    };
    const pool = new ResourcePool(connect, {
      capacity,
      idleTimeout: 30_000,
      close: (client) => client.end(),
    });
    return { get: () => pool.get(), put: (client) => pool.put(client), close: () => pool.close() };
  },
  "pg.Pool"(connectionString, max) {
    const pool = new pg.Pool({ connectionString, max, idleTimeoutMillis: 30_000 });
    return { get: () => pool.connect(), put: (client) => client.release(), close: () => pool.end() };
  },
};

export async function measure({ pool, url, capacity, callers }) {
  const { get, put, close } = pools[pool](url, capacity);
  const from = performance.now() + WARM_UP_MS;
  const waits = [];
  const caller = async () => {
    for (let asked = performance.now(); asked < from + MEASURED_MS; asked = performance.now()) {
      const client = await get();
      if (asked >= from) waits.push(performance.now() - asked);
      await client.query("select 1");
      put(client);
    }
  };
  await Promise.all(Array.from({ length: callers }, caller));
  await close();
  waits.sort((a, b) => a - b);
  return { perSecond: waits.length / (MEASURED_MS / 1000), p99: waits[Math.floor(waits.length * 0.99)] };
}
