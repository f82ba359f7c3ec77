import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Pool } from "../../src/pg/index.js";
import { node } from "../support/run.js";
import { hideDeadConnections, surviveOutages } from "./outages.js";
import { startPostgres } from "./servers.js";
import { watchPostgres } from "./watcher.js";

const postgres = {
  createPool(options) {
    const pool = new Pool({
      connectionString: postgres.server.url,
      connectionTimeoutMillis: 10_000,
      pool: options,
    });
    const use = async (work) => {
      const client = await pool.connect();
      return work(client).finally(() => client.release());
    };
    const { native } = pool;
    return { use, stats: () => native.stats(), warm: () => native.warm(), close: () => pool.end() };
  },
  query: async (client, text) => (await client.query("select $1::text as text", [text])).rows[0].text,
  watch: () => watchPostgres(postgres.server.url),
};

beforeAll(async () => void (postgres.server = await startPostgres()));
afterAll(() => postgres.server?.remove());

describe.each(["caller", "background"])("with creation by %s", (creation) => {
  test("200 callers on 8 slots outlast kills and a restart, within capacity", () =>
    surviveOutages(postgres, creation));

  test("connections that died while idle are replaced unseen", () => hideDeadConnections(postgres, creation));
});

test("the example runs", async () => {
  expect(await node("examples/postgres/main.js", postgres.server.url)).toMatch(/^1 4 9 16 25 36\n/);
});

test("the examples with a database and with a schema for each tenant run", async () => {
  const tenants = ["acme", "globex", "initech"];
  const watcher = await postgres.watch();
  for (const name of tenants)
    for (const kind of ["database", "schema"]) await watcher.rows(`create ${kind} ${name}`);
  await watcher.close();
  const run = (file) => node(`examples/tenants/${file}.js`, postgres.server.url, ...tenants);
  const names = [...tenants, ...tenants].join(" ");
  expect([await run("databases"), await run("schemas")]).toEqual([names, `${names}\n2 connections`]);
});
