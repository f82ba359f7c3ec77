import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { readyResponse } from "../../src/health/index.js";
import { eventually } from "./outages.js";
import { times, usePostgres } from "./pg-fixture.js";

const database = usePostgres();
const { open } = database;

test("through kills and a restart under load, no acknowledged write is lost and no dead client lent", async () => {
  const pool = open({ max: 8, connectionTimeoutMillis: 30_000 }).on("openTransaction", () => {});
  const [acknowledged, abandoned, dead, lentDead] = [[], [], new WeakSet(), []];
  pool.on("connect", (client) => client.on("error", () => dead.add(client)));
  let [running, next] = [true, 0];
  const load = times(40, async () => {
    while (running) {
      const id = next++;
      const client = await pool.connect();
      if (dead.has(client)) lentDead.push(id);
      try {
        if (id % 2 === 1) await client.query("begin");
        await client.query("insert into writes values ($1)", [id]);
        // One in 50 forgets its transaction.
        if (id % 2 === 1 && id % 50 !== 1) await client.query("commit");
        (id % 50 === 1 ? abandoned : acknowledged).push(id);
      } catch (error) {
        if (error.code === "57P01") dead.add(client);
      }
      client.release();
    }
  });
  const progress = async () => {
    const goal = acknowledged.length + 300;
    await eventually(() => expect(acknowledged.length).toBeGreaterThan(goal));
  };
  for (let round = 0; round < 3; round++) await progress().then(database.watcher.kill);
  await progress();
  await database.restart(() => sleep(300));
  await progress();
  running = false;
  await load;
  const written = new Set(await database.written());
  expect(acknowledged.filter((id) => !written.has(id))).toEqual([]);
  expect([abandoned.filter((id) => written.has(id)), lentDead]).toEqual([[], []]);
});

test("a role's connection limit fails nobody", async () => {
  await database.watcher.rows("create role limited login connection limit 3");
  const pool = open({ connectionString: database.server.url.replace("postgres@", "limited@"), max: 20 });
  await pool.query("select 1");
  const results = await times(200, () => pool.query("select pg_sleep(0.01)"));
  expect(results).toHaveLength(200);
  expect(pool.native.stats().createErrors).toBeGreaterThan(0);
});

test("with background creation, a spike behind slow connects is served by the open clients", async () => {
  const proxy = await database.proxy(3000);
  const pool = open({ connectionString: proxy.url, max: 50, pool: { creation: "background" } });
  for (const client of await times(5, () => pool.connect())) client.release();
  await times(50, () => pool.query("select pg_sleep(0.002)"));
  expect([pool.native.stats().created, proxy.connects <= 10]).toEqual([5, true]);
});

test("a restart is waited out with connectionTimeoutMillis, and fails callers at once without", async () => {
  const [patient, hasty] = [open({ connectionTimeoutMillis: 30_000 }), open()];
  await Promise.all([patient, hasty].map((pool) => pool.query("select 1")));
  let waiting;
  await database.restart(async () => {
    await eventually(() => expect(patient.totalCount + hasty.totalCount).toBe(0));
    waiting = times(50, () => patient.query("select 1"));
    await expect(hasty.query("select 1")).rejects.toMatchObject({ code: "ECONNREFUSED" });
    await sleep(500);
  });
  expect(await waiting).toHaveLength(50);
  expect(patient.native.stats().createErrors).toBeLessThan(50);
});

describe("readiness", () => {
  const status = async (db, timeout = 10_000) => (await readyResponse({ db }, { timeout })).status;

  test("follows a server that is stopped and started, on one connection", async () => {
    const pool = open();
    expect(new Set(await times(100, () => status(pool)))).toEqual(new Set([200]));
    expect(pool.native.stats().created).toBe(1);
    await database.restart(async () => {
      expect(new Set(await times(100, () => status(pool)))).toEqual(new Set([503]));
      expect(pool.native.stats().createErrors).toBe(1);
    });
    await eventually(async () => expect(await status(pool)).toBe(200));
    await pool.end();
    expect(await status(pool)).toBe(503);
  });

  test("a saturated pool is ready", async () => {
    const pool = open({ max: 2 });
    const clients = await times(2, () => pool.connect());
    const waiter = pool.query("select 1");
    expect([await status(pool), pool.waitingCount]).toEqual([200, 1]);
    for (const client of clients) client.release();
    await waiter;
  });

  test("a server that has gone silent is not ready, and its socket is dropped", async () => {
    const proxy = await database.proxy();
    const pool = open({ connectionString: proxy.url, pool: { checkTimeout: 300, closeTimeout: 50 } });
    await pool.query("select 1");
    proxy.isSilent = true;
    expect(await status(pool, 100)).toBe(503);
    await eventually(() => expect(proxy.sockets.size).toBe(0));
  });
});
