// While nothing goes wrong it is mysql2's pool: each program runs on both, and must see and leave the same.
import { tracingChannel } from "node:diagnostics_channel";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import callbacks from "mysql2";
import { expect, onTestFinished, test, vi } from "vitest";
import { DRIVERS, failureOf, onEachServer, threadOf, valueOf } from "./mysql-fixture.js";
import { eventually } from "./outages.js";
import { times } from "./pg-fixture.js";

const insert = (it, id) => it.query("insert into writes values (?)", [id]);
const lengths = ({ pool }) =>
  [pool._allConnections, pool._freeConnections, pool._connectionQueue].map((it) => it.length);
const brief = ({ message, code }) => [message, code];

/** Each has its config, what it gives, the ids that it commits, and the program. */
const PROGRAMS = {
  "the last to be released is lent first": [
    {},
    [true, true],
    [],
    async (pool) => {
      const [a, b] = [await pool.getConnection(), await pool.getConnection()];
      a.release();
      b.release();
      const { connection } = await pool.getConnection();
      return [connection === b.connection, connection.constructor === callbacks.PoolConnection];
    },
  ],
  "a queue is served in order": [
    { connectionLimit: 1 },
    [
      [1, 0, 3],
      [0, 1, 2, 3],
      [1, 1, 0],
    ],
    [],
    async (pool) => {
      const order = [];
      const all = times(4, (n) => pool.query("select 1").then(() => order.push(n)));
      const during = lengths(pool);
      await all;
      return [during, order, lengths(pool)];
    },
  ],
  "a commit that is not awaited": [
    {},
    undefined,
    [1],
    async (pool) => {
      const it = await pool.getConnection();
      await it.beginTransaction();
      void insert(it, 1);
      void it.commit();
      it.release();
    },
  ],
  "a transaction over several loans": [
    {},
    undefined,
    [2],
    async (pool) => {
      for (const [id, end] of [
        [1, "rollback"],
        [2, "commit"],
      ]) {
        await pool.query("begin");
        const it = await pool.getConnection();
        await insert(it, id);
        it.release();
        await pool.query(end);
      }
    },
  ],
  "a transaction that is idle for over a second": [
    {},
    undefined,
    [1],
    async (pool) => {
      await pool.query("begin").then(() => insert(pool, 1));
      await sleep(1100);
      await pool.query("commit");
    },
  ],
  "work that goes on after a release": [
    {},
    undefined,
    [1, 2],
    async (pool) => {
      const it = await pool.getConnection();
      const work = it
        .beginTransaction()
        .then(() => insert(it, 1))
        .then(() => insert(it, 2))
        .then(() => it.commit());
      it.release();
      await work;
    },
  ],
  "a write that is queued behind a timeout": [
    {},
    "PROTOCOL_SEQUENCE_TIMEOUT",
    [1],
    async (pool) => {
      const it = await pool.getConnection();
      const { code } = await failureOf(it.query({ sql: "select sleep(0.3)", timeout: 20 }));
      const write = insert(it, 1);
      it.release();
      return write.then(() => code);
    },
  ],
  "a write that times out after its release": [
    {},
    "PROTOCOL_SEQUENCE_TIMEOUT",
    [1],
    async (pool) => {
      const it = await pool.getConnection();
      const write = it.query({ sql: "insert into writes select 1 + sleep(0.3)", timeout: 20 });
      it.release();
      return (await failureOf(write)).code;
    },
  ],
  "a deadlock": [
    {},
    ["ER_LOCK_DEADLOCK"],
    [],
    async (pool) => {
      const both = [await pool.getConnection(), await pool.getConnection()];
      const update = (n, row) => both[n].query("update counts set n = n + 1 where id = ?", [row]);
      await times(2, (n) => both[n].beginTransaction().then(() => update(n, 1 + n)));
      const ends = await times(2, (n) =>
        update(n, 2 - n).then(
          () => both[n].rollback(),
          ({ code }) => code,
        ),
      );
      for (const it of both) it.release();
      return ends.filter((it) => typeof it === "string");
    },
  ],
  "a stream that is read, and one that is given up": [
    { connectionLimit: 1 },
    [900, 7],
    [],
    async ({ pool }) => {
      const sql =
        "with recursive s(n) as (select 1 union all select n + 1 from s where n < 900) select n from s";
      const rows = await pool.query(sql).stream().toArray();
      const stream = pool.query(sql).stream();
      await once(stream, "readable");
      stream.destroy();
      return [rows.length, await valueOf(pool.promise().query("select 7"))];
    },
  ],
  "prepared statements": [
    { namedPlaceholders: true },
    ["ER_PARSE_ERROR", "TypeError"],
    [1, 2, 3],
    async (pool) => {
      await pool.execute("insert into writes values (:id)", { id: 1 });
      await pool.execute({ sql: "insert into writes values (?)", timeout: 5000 }, [2]);
      const it = await pool.getConnection();
      const statement = await it.prepare("insert into writes values (?)");
      await statement.execute([3]).then(() => statement.close());
      it.release();
      return [
        (await failureOf(pool.execute("nonsense"))).code,
        (await failureOf(pool.execute("select ?", [undefined]))).name,
      ];
    },
  ],
  queueLimit: [
    { connectionLimit: 1, queueLimit: 1 },
    ["Queue limit reached.", "POOL_ENQUEUELIMIT"],
    [1, 2],
    async (pool) => {
      return brief((await Promise.all([insert(pool, 1), insert(pool, 2), failureOf(insert(pool, 3))]))[2]);
    },
  ],
  waitForConnections: [
    { connectionLimit: "1", waitForConnections: false },
    ["No connections available.", "POOL_CONNLIMIT"],
    [2],
    async (pool) => {
      const it = await pool.getConnection();
      const error = await failureOf(insert(pool, 1));
      it.destroy();
      return insert(pool, 2).then(() => brief(error));
    },
  ],
  "no connectionLimit": [
    { connectionLimit: 0 },
    [12, 0, 0],
    [],
    async (pool) => {
      for (let n = 0; n < 12; n++) await pool.getConnection();
      return lengths(pool);
    },
  ],
  "a pool that has ended": [
    {},
    ["Pool is closed.", undefined],
    [1],
    async (pool) => {
      const it = await pool.getConnection();
      void it.query("select sleep(0.1)");
      void insert(it, 1);
      it.release();
      await Promise.all([pool.end(), pool.end()]);
      return brief(await failureOf(insert(pool, 2)));
    },
  ],
  resetOnRelease: [
    { resetOnRelease: true, connectionLimit: 1 },
    [null, true],
    [],
    async (pool) => {
      const it = await pool.getConnection();
      await it
        .query("set @mark = 1")
        .then(() => it.beginTransaction())
        .then(() => insert(it, 1));
      it.release();
      const seen = [await valueOf(pool.query("select @mark")), (await threadOf(pool)) === it.threadId];
      await eventually(() => expect(lengths(pool)).toEqual([1, 1, 0]));
      return seen;
    },
  ],
  maxIdle: [
    { maxIdle: 1 },
    true,
    [],
    async (pool) => {
      const all = [await pool.getConnection(), await pool.getConnection(), await pool.getConnection()];
      for (const it of all) it.release();
      await eventually(() => expect(lengths(pool)).toEqual([1, 1, 0]));
      return (await threadOf(pool)) === all[2].threadId;
    },
  ],
  "a change to connectionConfig": [
    {},
    "mysql",
    [],
    (pool) => {
      pool.pool.config.connectionConfig.database = "mysql";
      return valueOf(pool.query("select database()"));
    },
  ],
  "a borrower who gives back with end()": [
    {},
    [1, 1, 0],
    [],
    async (pool) => {
      vi.spyOn(console, "warn").mockImplementationOnce(() => {});
      await (await pool.getConnection()).end();
      return lengths(pool);
    },
  ],
  "the same with gracefulEnd": [
    { gracefulEnd: true },
    [0, 0, 0],
    [1],
    async (pool) => {
      const it = await pool.getConnection();
      void it.query("select sleep(0.05)");
      void insert(it, 1);
      await it.end();
      return lengths(pool);
    },
  ],
  "a connection listener that sends a statement": [
    {},
    5,
    [],
    (pool) => {
      pool.on("connection", (it) => it.query("set @mark = 5"));
      return valueOf(pool.query("select @mark"));
    },
  ],
  "a wrong password": [
    { password: "wrong", connectionLimit: 1 },
    Array(3).fill("ER_ACCESS_DENIED_ERROR"),
    [],
    (pool) => times(3, async () => (await failureOf(pool.query("select 1"))).code),
  ],
  "a lent connection that is killed and never released": [
    { connectionLimit: 1 },
    undefined,
    [1],
    async (pool, db) => {
      const { threadId } = await pool.getConnection();
      await Promise.all([insert(pool, 1), db.admin.query(`kill ${threadId}`)]);
    },
  ],
  "the statements that the server sees": [
    { connectionLimit: 1 },
    51,
    [],
    async (pool) => {
      await times(50, () => pool.query("select 1"));
      return Number((await pool.query("show session status like 'Questions'"))[0][0].Value);
    },
  ],
  "the tracing channel": [
    { connectionLimit: 1 },
    ["start", "start", "asyncEnd", "asyncEnd"],
    [],
    async (pool, db) => {
      const seen = [];
      const context = { database: "test", serverAddress: "127.0.0.1", serverPort: db.server.params.port };
      const hear = (name) => (it) => seen.push(expect.objectContaining(context).asymmetricMatch(it) && name);
      const subscribers = { start: hear("start"), asyncEnd: hear("asyncEnd") };
      const channel = tracingChannel("mysql2:pool:connect");
      channel.subscribe(subscribers);
      await times(2, () => pool.query("select 1")).finally(() => channel.unsubscribe(subscribers));
      return seen;
    },
  ],
};

onEachServer((db) => {
  async function play(driver, config, program) {
    const pool = db.open(config, driver);
    const [events, connections, reports] = [[], [], []];
    for (const event of ["connection", "acquire", "release", "enqueue"]) {
      pool.on(event, (it) => {
        if (event === "connection") connections.push(it);
        events.push(`${event} ${connections.indexOf(it)}`);
      });
    }
    pool.on("openTransaction", (it) => reports.push(it));
    const result = await program(pool, db);
    const seen = [...events];
    await pool.end();
    await eventually(async () => expect(await db.threads()).toEqual([]));
    const written = await db.written();
    await db.clear();
    return { result, written, events: seen, reports };
  }

  test.each(Object.entries(PROGRAMS))("%s", async (name, [config, result, written, program]) => {
    const { events, ...theirs } = await play(DRIVERS.mysql2, config, program);
    const ours = await play(DRIVERS["pools-ts"], config, program);
    expect(theirs).toMatchObject({ result, written });
    expect(ours).toMatchObject({ result, written, events });
    expect(ours.reports.length > 0).toBe(/^a transaction|goes on after|resetOnRelease/.test(name));
  });

  test.each(Object.keys(DRIVERS))("%s reads a URI, with the limits in it", async (name) => {
    const uri = `mysql://root@127.0.0.1:${db.server.params.port}/test?connectionLimit=2`;
    for (const config of [uri, { uri }]) {
      const pool = DRIVERS[name].createPool(config);
      onTestFinished(() => pool.end());
      expect(new Set(await times(6, () => threadOf(pool))).size).toBe(2);
      await pool.end();
    }
  });
});
