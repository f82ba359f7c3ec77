// Small programs, with what each leaves in the server's table. Where the pools agree, both are run.
import pg from "pg";
import Cursor from "pg-cursor";
import { describe, expect, test, vi } from "vitest";
import { Pool } from "../../src/pg/index.js";
import { advance, freeze, settle, sleep, track, useFakeTimers } from "../support/async.js";
import { record } from "../support/server.js";
import { counts, outcomes, setUp } from "./set-up.js";
import { SQL, StandIn } from "./stand-in.js";

useFakeTimers();

const ignore = () => {};
const send = (client, ...texts) => texts.map((text) => track(client.query(text)));

describe.each([
  ["pg.Pool", pg.Pool],
  ["ours", Pool],
])("on %s", (_, Class) => {
  async function run(config, program) {
    const server = new StandIn();
    const pool = new Class({ Client: server.Client, ...config }).on("openTransaction", ignore);
    const call = track(program(pool, server));
    await advance(60_000);
    if (call.state !== "resolved") throw call.error ?? new Error("the program has not ended");
    return { table: server.table, result: call.value, connects: server.connects };
  }

  test.each([
    ["a caller waits for its client", { max: 1 }, true, [1]],
    ["min spares its client", { min: 1 }, false, [1]],
    ["nobody wants its client", {}, false, []],
  ])(
    "a queued transaction that far outlasts idleTimeoutMillis, where %s",
    async (_, config, waits, table) => {
      const result = await run(config, async (pool) => {
        const client = await pool.connect();
        const waiter = waits && pool.query("select 1");
        send(client, "begin", SQL.insert(1), SQL.sleep(16_000), "commit");
        client.release();
        await waiter;
      });
      expect(result.table).toEqual(table);
    },
  );

  test.each([
    ["rollback", []],
    ["commit", [1]],
  ])("a transaction through pool.query that ends in %s", async (end, table) => {
    const result = await run({}, async (pool) => {
      for (const text of ["begin", SQL.insert(1), end]) await pool.query(text);
    });
    expect(result).toMatchObject({ table, connects: 1 });
  });

  test.each([
    ["a cursor that was read to its end", (client) => client.query(new Cursor(SQL.series)).read(10)],
    ["a query that has since ended", (client) => client.query(SQL.sleep(150)).catch(ignore)],
    [
      "a query that was never sent",
      (client) =>
        Promise.allSettled([
          client.query(SQL.sleep(80)),
          client.query({ text: "select 1", query_timeout: 10 }),
        ]),
    ],
  ])("the query_timeout of %s leaves no mark", async (_, work) => {
    const result = await run({ query_timeout: 100 }, async (pool) => {
      const first = await pool.connect();
      await work(first).then(() => sleep(200));
      first.release();
      const second = await pool.connect();
      send(second, "begin", SQL.insert(1, 20), "commit");
      second.release();
    });
    expect(result).toMatchObject({ table: [1], connects: 1 });
  });

  test.each([
    [true, [1]],
    [false, []],
  ])("release(true) under a transaction, with pipeline: %s", async (pipeline, table) => {
    const result = await run({ pipeline }, async (pool) => {
      const client = await pool.connect();
      send(client, "begin", SQL.insert(1, 6000), "commit");
      client.release(true);
      await pool.end();
    });
    expect(result.table).toEqual(table);
  });

  test.each(["before", "after"])(
    "a full pool's caller who asks %s a release sees its COMMIT",
    async (when) => {
      const { result } = await run({ max: 2 }, async (pool) => {
        const [writer, other] = await Promise.all([pool.connect(), pool.connect()]);
        await writer.query(`begin; ${SQL.insert(1)}`);
        send(writer, `${SQL.sleep(300)}; commit`);
        const early = when === "before" && pool.query(SQL.read);
        writer.release();
        sleep(10).then(() => other.release());
        return (await (early || pool.query(SQL.read))).rows;
      });
      expect(result).toEqual([{ id: 1 }]);
    },
  );

  test.each(["28000", "42501", "08P01"])(
    "a login refused with %s costs one connect, beside a long query",
    async (state) => {
      const { result, connects } = await run({ connectionTimeoutMillis: 20_000 }, async (pool, server) => {
        send(pool, SQL.sleep(15_000));
        await sleep(20);
        server.state = state;
        return pool.query("select 1").catch(({ code }) => code);
      });
      expect([result, connects]).toEqual([state, 2]);
    },
  );

  test("a write refused by BEGIN READ ONLY costs no client", async () => {
    const { connects } = await run({}, async (pool) => {
      const client = await pool.connect();
      for (const text of ["begin read only", SQL.insert(1), "rollback"])
        await client.query(text).catch(ignore);
      client.release();
      await pool.query("select 1");
    });
    expect(connects).toBe(1);
  });

  test("a caller who follows a failed query is not timed through onConnect", async () => {
    const config = { max: 1, connectionTimeoutMillis: 100, onConnect: () => sleep(500) };
    const { result } = await run(config, (pool) => pool.query(SQL.fail).catch(() => pool.query("select 1")));
    expect(result.command).toBe("SELECT");
  });

  test("options.max = 0 holds callers back until it is raised and a client is released", async () => {
    const { result } = await run({ max: 1 }, async (pool, server) => {
      pool.options.max = 0;
      const held = pool.query("select 1");
      await sleep(5000);
      const before = server.connects;
      pool.options.max = 1;
      await Promise.all([held, pool.query("select 1")]);
      return before;
    });
    expect(result).toBe(0);
  });

  test.each([true, "true"])(
    "allowExitOnIdle: %j lets the process end beside an open cursor",
    async (allowExitOnIdle) => {
      const { result } = await run({ allowExitOnIdle }, async (pool, server) => {
        const client = await pool.connect();
        await client.query(new Cursor(SQL.series)).read(1);
        client.release();
        return server.sockets[0].isReferenced;
      });
      expect(result).toBe(false);
    },
  );

  test("a subclass's emit hears the events that have no listener", async () => {
    const heard = [];
    class Logging extends Class {
      emit = (event, ...args) => (heard.push(event), super.emit(event, ...args));
    }
    const pool = new Logging({ Client: new StandIn().Client });
    pool.query("select 1").then(() => pool.end());
    await advance(50);
    expect(heard).toEqual(["connect", "acquire", "release", "remove"]);
  });
});

describe("a transaction of pool.query", () => {
  async function begin(config) {
    const context = setUp(config);
    const reports = record(context.pool, "openTransaction");
    context.queries(1, `begin; ${SQL.insert(1)}`);
    await advance(20);
    return { ...context, reports };
  }

  test("is reported once, and outlives a borrower of connect, who joins it as in pg", async () => {
    const { server, hold, queries, reports } = await begin();
    const [client] = await hold();
    expect(client.getTransactionStatus()).toBe("T");
    client.release();
    for (const text of [SQL.insert(2), "commit"]) await Promise.all([queries(1, text), advance(2)]);
    expect([server.table, reports.length]).toEqual([[1, 2], 1]);
  });

  test.each([
    ["idleTimeoutMillis", { idleTimeoutMillis: 100 }, ignore],
    ["its lifetime", { maxLifetimeSeconds: 0.1 }, ignore],
    ["end", {}, ({ pool }) => pool.end()],
    ["its server", {}, ({ server }) => server.killAll()],
  ])("is ended by %s, and its slot comes back", async (_, config, act) => {
    const context = await begin(config);
    expect(counts(context.pool)).toEqual([1, 1, 0]);
    act(context);
    await advance(100);
    expect([counts(context.pool), context.pool.native.stats().inUse, vi.getTimerCount()]).toEqual([
      [0, 0, 0],
      0,
      0,
    ]);
  });
});

test("a cursor that nobody reads gives way to a waiter after idleTimeoutMillis, counted from its last read", async () => {
  const { pool, hold, queries } = setUp({ max: 1, idleTimeoutMillis: 2000 });
  const [client] = await hold();
  const cursor = client.query(new Cursor(SQL.series));
  const calls = queries(1);
  client.release();
  await advance(1500);
  cursor.read(1).catch(ignore);
  await advance(1990);
  expect([outcomes(calls), pool.totalCount]).toEqual([["pending"], 0]);
  await advance(30);
  expect(outcomes(calls)).toEqual(["resolved"]);
});

test("end does not wait out an outage: its callers get their error", async () => {
  const { server, pool, hold, queries } = setUp({ max: 2, connectionTimeoutMillis: 30_000 });
  (await hold())[0].release(true);
  server.state = "down";
  const calls = queries(5);
  await advance(3000);
  const ended = track(pool.end());
  await advance(30);
  expect(outcomes([...calls, ended])).toEqual([...Array(5).fill("ECONNREFUSED"), "resolved"]);
});

test.each([
  ["nothing", ignore, 1],
  ["a listener", (client) => client.on("error", ignore), 0],
  ["a query", (client) => send(client, SQL.sleep(100)), 0],
])(
  "the death of a lent client is a warning only if nothing hears of it: %s",
  async (_, prepare, warnings) => {
    const warn = vi.spyOn(process, "emitWarning").mockImplementation(ignore);
    const { server, hold } = setUp();
    prepare((await hold())[0]);
    server.killAll();
    await advance(5);
    expect(warn.mock.calls.map(([, { code }]) => code)).toEqual(Array(warnings).fill("POOLS_TS_CLIENT_LOST"));
  },
);

test("after a freeze, a client whose keep-alive is overdue is pinged before it is lent", async () => {
  const { server, pool, hold } = setUp({
    idleTimeoutMillis: 0,
    pool: { keepAlive: 60_000, checkTimeout: 50 },
  });
  (await hold())[0].release();
  server.silenceAll();
  freeze(600_000);
  const call = track(pool.connect());
  await settle();
  await advance(200);
  expect(call.value.processID).toBe(2);
});

test("end waits for a cancel that is slow to arrive, and the client stays until then", async () => {
  const { server, pool, queries } = setUp({ query_timeout: 50 });
  queries(1, SQL.insert(1, 3000));
  await advance(20);
  server.connectTime = 400;
  await advance(50);
  const ended = track(pool.end());
  await advance(300);
  expect([ended.state, server.open.size]).toEqual(["pending", 1]);
  await advance(5000);
  expect([ended.state, server.open.size, server.table]).toEqual(["resolved", 0, []]);
});

test("a cancel goes to the address that the client's host name led to", async () => {
  const { server, queries } = setUp({ host: "db", port: 6, query_timeout: 50 });
  queries(1, SQL.hang);
  await advance(1);
  Object.assign(server.sockets[0], { remoteAddress: "127.0.0.2", remotePort: 6 });
  await advance(80);
  expect(server.sockets[1].address).toEqual([6, "127.0.0.2"]);
});
