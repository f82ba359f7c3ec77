// A sample of the drawn programs on a real server, which must commit what the stand-in commits, under both pools.
import fc from "fast-check";
import pg from "pg";
import { expect, test } from "vitest";
import { Pool } from "../../src/pg/index.js";
import { ACTS, fatePrograms, startCalls } from "../pg/fate-programs.js";
import { compareFates } from "../pg/fates.js";
import { SEED } from "../support/property.js";
import { eventually } from "./outages.js";
import { usePostgres } from "./pg-fixture.js";

const database = usePostgres();

/** Real time has no exact races, so the calls are spread out and shortened, and no fault is timed. */
const forRealTime = ({ config, calls }) => ({
  config: { ...config, idleTimeoutMillis: 1003 },
  calls: calls.slice(0, 3).map(({ act, ms }, index) => ({ act, at: 600 * index, ms: Math.min(ms, 30) })),
  faults: [],
  endAt: 5000,
});
const programs = fc.sample(fc.noBias(fatePrograms), { seed: SEED, numRuns: 60 }).map(forRealTime);

async function committedBy(Class, { config, calls, endAt }, schema) {
  await database.watcher.rows(`create schema ${schema} create table writes (id int)`);
  const pool = new Class({
    ...config,
    connectionString: database.server.url,
    options: `-c search_path=${schema}`,
  });
  const clients = [];
  pool.on("error", () => {}).on("openTransaction", () => {});
  pool.on("connect", (client) => clients.push(client.on("error", () => {})));
  startCalls(pool, calls);
  await new Promise((resolve) => setTimeout(resolve, endAt));
  const rows = await database.watcher.rows(`select id from ${schema}.writes order by id`);
  // On pg, a caller behind an open cursor never ends.
  pool.end();
  for (const client of clients) client.connection.stream.destroy();
  return rows.map(({ id }) => id);
}

test("the sample has every kind of call", () => {
  expect(new Set(programs.flatMap(({ calls }) => calls.map(({ act }) => act)))).toEqual(
    new Set(Object.keys(ACTS)),
  );
});

test.each([0, 10, 20, 30, 40, 50])("programs %i and on", async (from) => {
  const batch = programs.slice(from, from + 10);
  const expected = [];
  for (const program of batch) {
    const { theirs, ours } = await compareFates(program);
    expected.push([theirs, ours].map(({ table }) => table.toSorted()));
  }
  const play = (program, index) =>
    Promise.all(
      [pg.Pool, Pool].map((Class, side) => committedBy(Class, program, `s${from + index}_${side}`)),
    );
  expect(await Promise.all(batch.map(play))).toEqual(expected);
  await eventually(async () => expect(await database.watcher.count()).toBe(0));
});
