import { setTimeout as sleep } from "node:timers/promises";
import { afterEach, expect, test } from "vitest";
import { ROOT, run } from "../support/run.js";
import { eventually } from "./outages.js";
import { times, usePostgres } from "./pg-fixture.js";
import { startProxy } from "./proxy.js";
import { startPgBouncer } from "./servers.js";

const database = usePostgres();
const cleanUps = [];
// Ahead of the fixture's own check that no backend is left.
afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
});

async function bounce(settings) {
  const bouncer = await startPgBouncer(database.server.url, settings);
  cleanUps.push(() => bouncer.remove());
  return bouncer.url;
}
const open = (connectionString, config) =>
  database.open({ connectionString, connectionTimeoutMillis: 30_000, ...config });

test("a login that PgBouncer refuses is pg's error, after one connect", async () => {
  const url = new URL(await bounce());
  const pool = open(url.href);
  (await pool.connect()).release(true);
  pool.options.connectionString = Object.assign(url, { password: "wrong" }).href;
  await expect(pool.query("select 1")).rejects.toMatchObject({
    code: "08P01",
    message: /authentication failed/,
  });
  expect(pool.native.stats().createErrors).toBe(1);
});

test("a PgBouncer that is full fails nobody", async () => {
  const pool = open(await bounce({ max_client_conn: 3 }), { max: 10 });
  await pool.query("select 1");
  expect(await times(50, () => pool.query("select pg_sleep(0.01)"))).toHaveLength(50);
  expect(pool.native.stats().createErrors).toBeGreaterThan(0);
});

test("after a restart behind it every slot is back, and no acknowledged write is lost", async () => {
  const pool = open(await bounce(), { max: 4 });
  const acknowledged = [];
  let [running, next] = [true, 0];
  const load = times(8, async () => {
    while (running) {
      const id = next++;
      await pool.query("insert into writes values ($1)", [id]).then(
        () => acknowledged.push(id),
        () => sleep(20),
      );
    }
  });
  const progress = (goal = acknowledged.length + 100) =>
    eventually(() => expect(acknowledged.length).toBeGreaterThan(goal));
  await progress();
  await database.restart(() => sleep(1500));
  await progress();
  running = false;
  await load;
  const written = new Set(await database.written());
  expect([acknowledged.filter((id) => !written.has(id)), pool.native.available]).toEqual([[], 4]);
});

test("a cancel reaches a PgBouncer that is 300 ms away, from a script that then ends", async () => {
  const proxy = await startProxy(await bounce(), 300);
  cleanUps.push(() => proxy.close());
  const script = `import { Pool } from "pools-ts/pg";
    const pool = new Pool({ connectionString: "${proxy.url}", query_timeout: 200 });
    await pool.query("insert into writes select 1 from pg_sleep(1.5)").catch(({ message }) => console.log(message));`;
  const output = await run(process.execPath, ["--input-type=module", "--eval", script], { cwd: ROOT });
  await sleep(1500);
  expect([output, await database.written()]).toEqual(["Query read timeout", []]);
});
