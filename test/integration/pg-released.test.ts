// Programs that release a client with work pending or a transaction open. Each must end on ours as it does on pg.Pool.
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { from as copyFrom, to as copyTo } from "pg-copy-streams";
import { describe, expect, test } from "vitest";
import { Pool } from "../../src/pg/index.js";
import { LISTENERS, withAsyncConnect } from "../pg/habits.js";
import { eventually } from "./outages.js";
import { times, usePostgres } from "./pg-fixture.js";
import { startProxy } from "./proxy.js";
import { startPgBouncer } from "./servers.js";

const database = usePostgres();
const ignore = () => {};
const insert = (id) => `insert into writes values (${id})`;
const inTurn = async (to, ...texts) => {
  for (const text of texts) await to.query(text);
};

describe.each([
  ["pg.Pool", pg.Pool],
  ["ours", Pool],
])("on %s", (_, Base) => {
  /** Runs `program`, ends its pool, and returns what was committed. */
  async function run(config, program, Class = Base) {
    const pool = new Class({ connectionString: database.server.url, ...config });
    pool.on("openTransaction", ignore).on("connect", (client) => client.on("error", ignore));
    try {
      await program(pool);
    } finally {
      if (!pool.ended) await pool.end();
    }
    return database.written();
  }
  const rollBack = (pool) => inTurn(pool, "begin", insert(1), "rollback", insert(2));

  test("a transaction of pool.query rolls back beside a release listener that queries", async () => {
    const listen = LISTENERS["release, to the client"];
    expect(await run({}, (pool) => rollBack(listen(pool)))).toEqual([2]);
  });

  test("a transaction of pool.query rolls back in a subclass whose connect is async", async () => {
    expect(await run({}, rollBack, withAsyncConnect(Base))).toEqual([2]);
  });

  test("a transaction of pool.query rolls back on a client that was released busy", async () => {
    const written = await run({}, async (pool) => {
      const [busy, other] = await times(2, () => pool.connect());
      const pending = busy.query("select pg_sleep(0.1)");
      busy.release();
      other.release();
      await pool.query("begin");
      await pending;
      await inTurn(pool, insert(1), "rollback", insert(2));
    });
    expect(written).toEqual([2]);
  });

  test.each([
    ["commit", [1, 2, 3]],
    ["rollback", []],
  ])("a transaction of pool.query goes on through a connect(), to its %s", async (end, expected) => {
    const written = await run({}, async (pool) => {
      await inTurn(pool, "begin", insert(1));
      const client = await pool.connect();
      await client.query(insert(2));
      client.release();
      await inTurn(pool, insert(3), end);
    });
    expect(written).toEqual(expected);
  });

  test("a transaction of pool.query goes on beside a borrower", async () => {
    const written = await run({}, async (pool) => {
      const client = await pool.connect();
      await inTurn(pool, "begin", insert(1));
      await client.query(insert(2));
      await pool.query("rollback");
      client.release();
    });
    expect(written).toEqual([2]);
  });

  test("a transaction whose await is missing runs to its end after the release", async () => {
    const written = await run({}, async (pool) => {
      const client = await pool.connect();
      const work = (async () => {
        await inTurn(client, "begin", insert(1));
        await sleep(100);
        await inTurn(client, insert(2), "commit");
      })();
      client.release();
      await work;
    });
    expect(written).toEqual([1, 2]);
  });

  const timeOut = (client) =>
    expect(client.query({ text: "select pg_sleep(0.4)", query_timeout: 50 })).rejects.toThrow(/timeout/);

  test("a ROLLBACK that is queued behind a timed-out query is answered", async () => {
    const written = await run({}, async (pool) => {
      const client = await pool.connect();
      await inTurn(client, "begin", insert(1));
      await timeOut(client);
      const rollback = client.query("rollback");
      client.release();
      expect(await rollback).toMatchObject({ command: "ROLLBACK" });
    });
    expect(written).toEqual([]);
  });

  test("a write that is queued behind a timed-out read commits", async () => {
    const written = await run({}, async (pool) => {
      const client = await pool.connect();
      await timeOut(client);
      const write = client.query(insert(1));
      client.release();
      await write;
    });
    expect(written).toEqual([1]);
  });

  test.each([
    ["in", () => copyFrom("copy writes from stdin")],
    ["out", () => copyTo("copy (select generate_series(1, 5000000)) to stdout")],
  ])("a COPY %s that is abandoned is closed when idle", async (_, copy) => {
    const written = await run({ idleTimeoutMillis: 200 }, async (pool) => {
      const client = await pool.connect();
      client.query(copy()).on("error", ignore);
      await sleep(100);
      client.release();
      await once(pool, "remove", { signal: AbortSignal.timeout(8000) });
      expect(pool.totalCount).toBe(0);
    });
    expect(written).toEqual([]);
  });

  test("400 callers who send, release and then await are all served by a pipeline of two", async () => {
    const written = await run({ pipeline: true, max: 2, connectionTimeoutMillis: 1000 }, (pool) =>
      times(400, async (id) => {
        const client = await pool.connect();
        const write = client.query(`insert into writes select ${id} from pg_sleep(0.01)`);
        client.release();
        await write;
      }),
    );
    expect(written).toHaveLength(400);
  });

  test("two owners may each call end() unless the pool has ended", async () => {
    await run({}, async (pool) => {
      const ends = await Promise.allSettled([1, 2].map(async () => pool.ended || pool.end()));
      expect(ends.map(({ status }) => status)).toEqual(["fulfilled", "fulfilled"]);
    });
  });

  test("PgBouncer outlives a query_timeout while its link to the server stalls", async () => {
    const link = await startProxy(database.server.url);
    const bouncer = await startPgBouncer(link.url);
    try {
      await run({ connectionString: bouncer.url, query_timeout: 300 }, async (pool) => {
        await pool.query("select 1");
        link.isSilent = true;
        await expect(pool.query("select 1")).rejects.toThrow(/timeout/);
        await sleep(6000);
        link.isSilent = false;
        for (const socket of link.sockets) socket.destroy();
        await eventually(() => pool.query(insert(1)));
      });
      expect(await database.written()).toEqual([1]);
    } finally {
      await link.close();
      await bouncer.remove();
    }
  });
});
