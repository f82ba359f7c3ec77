// Many keys on one budget. The baseline is what a service does without KeyedPool: a tarn pool for each key.
import { load } from "../build.js";
import { inVirtualTime, seeded, sleep } from "./clock.js";
import { poisson, summarise, times } from "./play.js";
import { pools } from "./pools.js";
import { Server } from "./server.js";

const { KeyedPool } = await load();

const CONNECT = 10;
const WORK = 2;

export const keyedPools = {
  KeyedPool(server, capacity) {
    const pool = new KeyedPool(server.connect, { capacity, close: server.close });
    return (key, work) => pool.use(key, work);
  },
  "Map of tarn pools"(server, capacity) {
    const byKey = new Map();
    return async (key, work) => {
      if (!byKey.has(key)) byKey.set(key, pools.tarn(server, { capacity, timeout: 30_000 }));
      const { get, put } = byKey.get(key);
      const connection = await get();
      await work();
      put(connection);
    };
  },
};

function zipf(count, random) {
  let total = 0;
  const bounds = Array.from({ length: count }, (_, rank) => (total += 1 / (rank + 1)));
  return () => {
    const drawn = random() * total;
    return bounds.findIndex((bound) => drawn <= bound);
  };
}

function lruMisses(keys, size) {
  const cache = new Set();
  let misses = 0;
  for (const key of keys) {
    if (!cache.delete(key)) misses++;
    if (cache.add(key).size > size) cache.delete(cache.values().next().value);
  }
  return misses;
}

const busy = (call, key, callers, until) =>
  times(callers, async () => {
    while (performance.now() < until) await call(key);
  });

const stories = {
  "1,000 tenants": {
    capacity: 50,
    async tell(call) {
      const draw = zipf(1000, seeded(7));
      const keys = [];
      await poisson({ rate: 0.2, duration: 50_000 }, () => call(keys[keys.push(draw()) - 1]));
      return { lruMisses: lruMisses(keys, 50) };
    },
  },
  "a busy key and a newcomer": {
    capacity: 4,
    async tell(call) {
      const [, waited] = await Promise.all([busy(call, "a", 50, 2000), sleep(500).then(() => call("b"))]);
      return { newcomerConnectTimes: waited / CONNECT };
    },
  },
  "two busy keys": {
    capacity: 4,
    tell: (call) => Promise.all(["a", "b"].map((key) => busy(call, key, 25, 10_000))).then(() => ({})),
  },
};

export async function playTenants() {
  const rows = [];
  for (const [scenario, { capacity, tell }] of Object.entries(stories)) {
    for (const [pool, make] of Object.entries(keyedPools)) {
      const result = await inVirtualTime(async () => {
        const server = new Server(CONNECT);
        const use = make(server, capacity);
        const waits = [];
        const extra = await tell(async (key) => {
          const askedAt = performance.now();
          let waited;
          await use(key, () => {
            waits.push((waited = performance.now() - askedAt));
            return sleep(WORK);
          });
          return waited;
        });
        const { connects, mostOpen } = server;
        return { ...summarise(waits), loans: waits.length, connects, mostOpen, ...extra };
      });
      rows.push({ scenario, pool, capacity, ...result });
    }
  }
  return rows;
}
