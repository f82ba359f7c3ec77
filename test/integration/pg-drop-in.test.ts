// Programs that work on pg.Pool, and that a pool with a policy of its own would break, on a real server.
import { AsyncLocalStorage } from "node:async_hooks";
import { setTimeout as sleep } from "node:timers/promises";
import { Kysely, PostgresDialect, sql } from "kysely";
import pg from "pg";
import QueryStream from "pg-query-stream";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { evaluate } from "../support/run.js";
import { eventually } from "./outages.js";
import { times, usePostgres } from "./pg-fixture.js";

const database = usePostgres({ tls: true });
const { open } = database;
const failureOf = (call) => call.then(expect.unreachable, (error) => error);

describe("no client is opened for nobody", () => {
  test("so end closes none under a connect listener's query", async () => {
    const program = `
      import { Pool } from "pools-ts/pg";
      for (let script = 0; script < 40; script++) {
        const pool = new Pool({ connectionString: "${database.server.url}" });
        pool.on("connect", (client) => client.query("set work_mem = '8MB'"));
        await pool.query("select 1");
        await Promise.all([1, 2, 3].map(() => pool.query("select 1")));
        await pool.end();
      }
      console.log("done");
    `;
    expect(await evaluate(program, "--no-deprecation")).toBe("done");
  });

  test("so a temporary table is still there, also after a query that failed", async () => {
    const pool = open();
    await times(2, () => pool.query("select 1"));
    await pool.query("create temp table scratch (id int)");
    await sleep(100);
    for (let round = 0; round < 50; round++) {
      const client = await pool.connect();
      await failureOf(client.query("select 1 / 0"));
      client.release();
      await pool.query("insert into scratch values (1)");
    }
    expect(pool.native.stats().created).toBe(2);
  });

  test("so each request runs as its own tenant", async () => {
    const storage = new AsyncLocalStorage();
    const pool = open({
      max: 3,
      maxUses: 1,
      onConnect: (client) => client.query(`set app.tenant = ${storage.getStore()}`),
    });
    const ask = () => pool.query("select current_setting('app.tenant')::int as tenant");
    const results = await times(8, (tenant) => storage.run(tenant, ask));
    expect(results.map(({ rows }) => rows[0].tenant)).toEqual([0, 1, 2, 3, 4, 5, 6, 7]);
  });
});

describe.each([
  ["in the clear", {}],
  ["over TLS", { ssl: { rejectUnauthorized: false } }],
])("backends do not pile up behind a lock, %s", (_, config) => {
  async function lock() {
    await database.watcher.rows("begin; lock table writes");
    return async () => void (await database.watcher.rows("rollback"));
  }
  const backends = async () => {
    await database.watcher.rows("select pg_stat_clear_snapshot()");
    return database.watcher.count();
  };

  test.each([
    ["query_timeout", { query_timeout: 100 }],
    ["loanTimeout", { pool: { loanTimeout: 100 } }],
  ])("after %s", async (_, limit) => {
    const db = new Kysely({ dialect: new PostgresDialect({ pool: open({ ...config, ...limit, max: 2 }) }) });
    const unlock = await lock();
    try {
      await times(20, () => failureOf(sql`select * from writes`.execute(db)));
      await vi.waitFor(async () => expect(await backends()).toBe(0), { timeout: 10_000 });
    } finally {
      await unlock();
    }
  });
});

test("a stream that its reader has left gives up its slot after idleTimeoutMillis", async () => {
  const pool = open({ max: 1, idleTimeoutMillis: 200 });
  const client = await pool.connect();
  const stream = client.query(new QueryStream("select generate_series(1, 100000)")).on("error", () => {});
  await stream[Symbol.asyncIterator]().next();
  client.release();
  expect((await pool.query("select 7 as n")).rows).toEqual([{ n: 7 }]);
});

test.each([
  ["a replica", "-c default_transaction_read_only=on", "insert into writes values (1)"],
  ["BEGIN READ ONLY", undefined, "begin read only; insert into writes values (1)"],
])("100 writes that %s refuses cost a connect a second", async (_, options, text) => {
  const pool = open({ options });
  const start = performance.now();
  for (let write = 0; write < 100; write++) {
    const client = await pool.connect();
    expect((await failureOf(client.query(text))).code).toBe("25006");
    await client.query("rollback");
    client.release();
  }
  expect(pool.native.stats().created).toBeLessThanOrEqual(2 + (performance.now() - start) / 1000);
});

describe("what pg accepts", () => {
  test.each([{ min: 2, max: 10 }, { max: 5, acquire: 30_000, idle: 10_000 }, 5])(
    "the pool key %j",
    async (key) => {
      const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
      onTestFinished(() => warn.mockRestore());
      expect([(await open({ pool: key }).query("select 7 as n")).rows, warn.mock.calls.length]).toEqual([
        [{ n: 7 }],
        1,
      ]);
    },
  );

  test("a higher options.max, for a nested loan", async () => {
    const pool = open({ max: 1 });
    const outer = await pool.connect();
    pool.options.max = 2;
    expect((await pool.query("select 7 as n")).rows).toEqual([{ n: 7 }]);
    outer.release();
  });

  test("a shutdown that releases the lent ones among _clients", async () => {
    const pool = open();
    (await times(3, () => pool.connect()))[0].release();
    const idle = pool._idle.map(({ client }) => client);
    for (const client of pool._clients) if (!idle.includes(client)) client.release(true);
    await pool.end();
    expect([idle.length, pool._clients]).toEqual([1, []]);
  });

  test.each([
    ["Query", (done) => new pg.Query("select 1 / 0", done)],
    ["config with a callback", (callback) => ({ text: "select 1 / 0", callback, query_timeout: 60_000 })],
  ])("one %s, sent 15,000 times", async (_, make) => {
    const client = await open().connect();
    let settle;
    const query = make((error) => settle(error.code));
    for (let sent = 0; sent < 15_000; sent++) {
      const code = await new Promise((resolve) => [(settle = resolve), client.query(query)]);
      if (code !== "22012") expect.unreachable(code);
    }
    client.release(true);
  });
});

test("a certificate that is no longer trusted is reported at once", async () => {
  const ssl = { ca: database.server.certificate };
  const pool = open({ ssl, maxUses: 1, connectionTimeoutMillis: 60_000 });
  await pool.query("select 1");
  await eventually(() => expect(pool.native.stats().closing).toBe(0));
  delete ssl.ca;
  expect((await failureOf(pool.query("select 1"))).code).toBe("DEPTH_ZERO_SELF_SIGNED_CERT");
  expect(pool.native.stats().createErrors).toBe(1);
});

test("keepAlive never skips its first ping", async () => {
  for (let run = 0; run < 20; run++) {
    const pool = open({ pool: { keepAlive: 20 } });
    const client = await pool.connect();
    const query = vi.spyOn(client, "query");
    client.release();
    // The pool's timer is due before this one, and its second after it.
    await sleep(30);
    expect(query).toHaveBeenCalledWith("select 1");
    await pool.end();
  }
});

test("JSON.stringify shows no password, with a client open and a replacer for cycles", async () => {
  const pool = open({ connectionString: database.server.url.replace("@", ":hunter2@") });
  await pool.query("select 1");
  const seen = new Set();
  const once = (_, value) =>
    Object(value) !== value ? value : seen.has(value) ? undefined : seen.add(value) && value;
  expect(JSON.parse(JSON.stringify(pool, once))).toEqual({
    totalCount: 1,
    idleCount: 1,
    waitingCount: 0,
    ending: false,
    ended: false,
  });
});
