import pg from "pg";
import { afterAll, beforeAll, expect, test } from "vitest";
import { createPostgresPool } from "../../examples/postgres/pool.js";
import { node } from "../support/run.js";
import { hideDeadConnections, surviveOutages } from "./outages.js";
import { startPostgres } from "./servers.js";

const postgres = {
  createPool: (options) => createPostgresPool(postgres.server.url, options),
  query: async (client, text) => (await client.query("select $1::text as text", [text])).rows[0].text,
  async watch() {
    const client = new pg.Client(postgres.server.url);
    await client.connect();
    // A backend that has been told to end says so to its client a moment before it leaves this view.
    const killed = [];
    const others =
      "from pg_stat_activity where backend_type = 'client backend' and pid <> pg_backend_pid() and pid <> all($1)";
    return {
      count: async () => (await client.query(`select pid ${others}`, [killed])).rowCount,
      async kill() {
        const { rows } = await client.query(`select pid, pg_terminate_backend(pid) ${others}`, [killed]);
        killed.push(...rows.map(({ pid }) => pid));
        return rows.length;
      },
      close: () => client.end(),
    };
  },
};

beforeAll(async () => void (postgres.server = await startPostgres()));
afterAll(() => postgres.server?.remove());

test("200 callers on 8 slots outlast kills and a restart, within capacity", () => surviveOutages(postgres));

test("connections that died while idle are replaced unseen", () => hideDeadConnections(postgres));

test("the example runs", async () => {
  expect(await node("examples/postgres/main.js", postgres.server.url)).toMatch(/^1 4 9 16 25 36\n/);
});
