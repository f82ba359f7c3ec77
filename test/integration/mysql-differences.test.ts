// What docs/mysql.md lists as differing, and the faults that a pool meets. KILL has a file of its own.
import { AsyncLocalStorage } from "node:async_hooks";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { readyResponse, statsResponse } from "../../src/health/index.js";
import { evaluate } from "../support/run.js";
import { DRIVERS, failureOf, onEachServer, threadOf, valueOf } from "./mysql-fixture.js";
import { eventually } from "./outages.js";
import { times } from "./pg-fixture.js";

const insert = (it, id) => it.query("insert into writes values (?)", [id]);
const BACKGROUND = { acquireTimeout: 60_000, pool: { creation: "background" } };

function heard(pool, event) {
  const listener = vi.fn();
  pool.on(event, listener);
  return listener;
}

function warnings() {
  const spy = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  return spy;
}

onEachServer((db) => {
  test("acquireTimeout bounds the wait, and costs no slot", async () => {
    const pool = db.open({ connectionLimit: 1, acquireTimeout: 300 });
    await pool.native.probe({ timeout: 0 });
    const held = await pool.getConnection();
    expect((await failureOf(insert(pool, 1))).code).toBe("POOL_TIMEOUT");
    held.release();
    await insert(pool, 2);
    expect(await db.written()).toEqual([2]);
  });

  test("idleTimeout works without maxIdle, and lets what is pending finish", async () => {
    const pool = db.open({ idleTimeout: 50 });
    const it = await pool.getConnection();
    const work = Promise.all([it.query("select sleep(0.3)"), insert(it, 1)]);
    it.release();
    await work;
    await eventually(async () => expect([await db.threads(), await db.written()]).toEqual([[], [1]]));
  });

  test("no timer keeps the process alive", async () => {
    const config = JSON.stringify({ ...db.server.params, maxIdle: 0, pool: { loanTimeout: 600_000 } });
    const program = `import mysql from "pools-ts/mysql2/promise";
      console.log((await mysql.createPool(${config}).query("select 7 as n"))[0][0].n)`;
    expect(await evaluate(program)).toBe("7");
  });

  test("callbacks run in their caller's context", async () => {
    const { pool } = db.open({ connectionLimit: 1 });
    const storage = new AsyncLocalStorage();
    const calls = [
      (done) => pool.query("select 1", done),
      (done) => pool.query("nonsense", done),
      (done) => pool.execute("select 1", done),
      (done) => pool.execute("nonsense", done),
      (done) => pool.getConnection((_, it) => it.query("select 1", () => done(it.release()))),
    ];
    const stores = await times(
      10,
      (n) => new Promise((resolve) => storage.run(n, calls[n % 5], () => resolve(storage.getStore()))),
    );
    expect(stores).toEqual([...stores.keys()]);
  });

  test("an open transaction is reported by one warning, or by an event each time", async () => {
    const [pool, warn] = [db.open(), warnings()];
    await pool.query("begin").then(() => insert(pool, 1));
    expect(warn.mock.calls).toEqual([
      [expect.stringContaining("rollbackOnRelease"), { code: "POOLS_TS_OPEN_TRANSACTION" }],
    ]);
    const reports = heard(pool, "openTransaction");
    await insert(pool, 2).then(() => pool.query("commit"));
    const it = await pool.getConnection();
    const begun = it.beginTransaction();
    it.release();
    await begun;
    expect([reports.mock.calls, await db.written()]).toEqual([
      [[it.connection], [it.connection]],
      [1, 2],
    ]);
  });

  test("rollbackOnRelease undoes what is open or may be, and nothing else", async () => {
    const [pool, warn] = [
      db.open({ rollbackOnRelease: true, multipleStatements: true, connectionLimit: 1 }),
      warnings(),
    ];
    const borrow = async (work) => {
      const it = await pool.getConnection();
      await work(it);
      it.release();
    };
    await borrow((it) => it.beginTransaction().then(() => insert(it, 1)));
    await borrow((it) => void Promise.all([it.beginTransaction(), insert(it, 2)]));
    await borrow((it) => void Promise.all([it.beginTransaction(), insert(it, 3), it.commit()]));
    await failureOf(pool.query("begin; insert into writes values (4); nonsense"));
    await times(5, (n) => insert(pool, 5 + n));
    const [[{ Value }]] = await pool.query("show session status like 'Com_rollback'");
    expect([await db.written(), Value, warn.mock.calls]).toEqual([[3, 5, 6, 7, 8, 9], "4", []]);
  });

  test.each(["query", "execute", "stream"])(
    "a session that a borrower's %s finds read-only is closed",
    async (how) => {
      const pool = db.open(await db.account());
      const it = await pool.getConnection();
      await it.query("set session transaction read only");
      const sql = "insert into writes values (1)";
      const write = how === "stream" ? it.connection.query(sql).stream().toArray() : it[how](sql);
      expect((await failureOf(write)).errno).toBe(1792);
      const pending = it.query("select sleep(0.05)");
      it.release();
      await Promise.all([pending, insert(pool, 2)]);
      expect(await db.written()).toEqual([2]);
    },
  );

  test("after a failover, each read-only connection fails once", async () => {
    const pool = db.open({ ...(await db.account()), connectionLimit: 1 });
    const it = await pool.getConnection();
    await db.admin.query("set global read_only = on");
    const { errno } = await failureOf(insert(it, 1)).finally(() =>
      db.admin.query("set global read_only = off"),
    );
    it.release();
    expect([errno, (await threadOf(pool)) === it.threadId]).toEqual([1290, false]);
  });

  test("onConnect prepares each connection, and its failure closes that one", async () => {
    const bug = new Error("bug");
    const onConnect = vi
      .fn((it) => sleep(20).then(() => it.query("set @mark = 5")))
      .mockImplementationOnce((it) => it.query("select 1").then(() => Promise.reject(bug)))
      .mockImplementationOnce((it) => db.admin.query(`kill ${it.threadId}`).then(() => new Promise(() => {})))
      .mockImplementationOnce((it) => it.destroy());
    const pool = db.open({ connectionLimit: 1, onConnect });
    const announced = heard(pool, "connection");
    const [first, second, third, ...rest] = await times(5, () =>
      valueOf(pool.query("select @mark")).catch((error) => error),
    );
    expect([first, second.fatal, third.message, rest]).toEqual([
      bug,
      true,
      expect.stringContaining("was closed"),
      [5, 5],
    ]);
    expect(announced).toHaveBeenCalledOnce();
    await eventually(async () => expect(await db.threads()).toHaveLength(1));
  });

  test("a second releaseConnection does nothing", async () => {
    const { pool } = db.open({ connectionLimit: 1 });
    const { connection } = await pool.promise().getConnection();
    const waiters = [pool.promise().getConnection(), pool.promise().getConnection()];
    pool.releaseConnection(connection);
    pool.releaseConnection(connection);
    const next = await waiters[0];
    expect(pool._connectionQueue.length).toBe(1);
    next.release();
    (await waiters[1]).release();
  });

  test("end() serves those who wait, lets a borrower finish, and outlasts one who never releases", async () => {
    const pool = db.open({ connectionLimit: 2 });
    const [slow, leaked] = [await pool.getConnection(), await pool.getConnection()];
    const waiters = times(3, (n) => insert(pool, n));
    const pending = Promise.all([leaked.query("select sleep(2.2)"), insert(leaked, 3)]);
    const ended = pool.end();
    await slow
      .beginTransaction()
      .then(() => sleep(100))
      .then(() => insert(slow, 4))
      .then(() => slow.commit());
    slow.release();
    await Promise.all([waiters, pending, ended]);
    expect([await db.written(), pool.pool._closed]).toEqual([[0, 1, 2, 3, 4], true]);
  });

  test("the health endpoints take both kinds of pool", async () => {
    const pool = db.open({ connectionLimit: 3 });
    const pools = { promises: pool, callbacks: pool.pool };
    const ready = await readyResponse(pools, { timeout: 0 });
    expect([ready.status, await ready.json()]).toMatchObject([
      200,
      { promises: { Capacity: 3 }, callbacks: { Available: 3 } },
    ]);
    expect((await readyResponse({ db: db.open({ password: "wrong" }) })).status).toBe(503);
    await pool.end();
    expect(statsResponse(pools).status).toBe(503);
  });

  test.each([
    ["KILL", (id) => db.admin.query(`kill ${id}`)],
    ["wait_timeout", (_, pool) => pool.query("set session wait_timeout = 1")],
  ])("an idle connection that %s ends is not lent", async (_, end) => {
    const pool = db.open();
    await end(await threadOf(pool), pool);
    await eventually(() => expect(pool.native.stats().active).toBe(0));
    await insert(pool, 1);
    expect(await db.written()).toEqual([1]);
  });

  test.each(["reset", "silent"])("links that a NAT has forgotten (%s) fail no caller", async (how) => {
    const proxy = await db.proxy();
    const pool = db.open({ port: proxy.port, connectionLimit: 3, pool: { checkTimeout: 500 } });
    const theirs = db.open({ port: proxy.port }, DRIVERS.mysql2);
    await Promise.all([times(3, () => pool.query("select sleep(0.05)")), theirs.query("select 1")]);
    const forgotten = [...proxy.sockets];
    for (const socket of forgotten)
      socket.removeAllListeners("data").on("data", () => how === "reset" && socket.resetAndDestroy());
    await sleep(1050);
    await times(6, (n) => insert(pool, n));
    const { code } = await failureOf(theirs.query({ sql: "select 1", timeout: 200 }));
    expect([(await db.written()).length, code]).toEqual([
      6,
      how === "reset" ? "ECONNRESET" : "PROTOCOL_SEQUENCE_TIMEOUT",
    ]);
    for (const socket of forgotten) socket.destroy();
    await eventually(() =>
      expect([pool.native.available, theirs.pool._allConnections.length]).toEqual([3, 0]),
    );
  });

  test("a full server fails callers as on mysql2, and with background creation none", async () => {
    const account = await db.account(1);
    const other = await db.open(account, DRIVERS.mysql2).getConnection();
    for (const driver of Object.values(DRIVERS)) {
      expect((await failureOf(insert(db.open(account, driver), 0))).code).toBe("ER_USER_LIMIT_REACHED");
    }
    const pool = db.open({ ...account, ...BACKGROUND });
    const calls = times(20, (n) => insert(pool, n));
    await eventually(() => expect(pool.native.stats().createErrors).toBeGreaterThan(1));
    other.destroy();
    await calls;
    expect(await db.written()).toHaveLength(20);
  });

  test.each([{}, BACKGROUND])(
    "a rotated password fails callers at once, until it is set (%j)",
    async (config) => {
      const account = await db.account();
      const pool = db.open({ ...account, ...config });
      await insert(pool, 1);
      await db.admin.query(`alter user ${account.user}@'127.0.0.1' identified by 'new'`);
      pool.native.refresh();
      expect((await failureOf(insert(pool, 2))).code).toBe("ER_ACCESS_DENIED_ERROR");
      pool.pool.config.connectionConfig.password = "new";
      await insert(pool, 3);
      expect(await db.written()).toEqual([1, 3]);
    },
  );

  test("a restart fails callers as on mysql2, and with background creation none", async () => {
    const [theirs, plain, patient] = [db.open({}, DRIVERS.mysql2), db.open(), db.open(BACKGROUND)];
    await Promise.all([theirs, plain, patient].map(threadOf));
    let waiting;
    await db.restart(async () => {
      await eventually(() => expect(patient.native.stats().active + plain.native.stats().active).toBe(0));
      waiting = times(20, (n) => insert(patient, n));
      for (const pool of [theirs, plain, db.open(BACKGROUND)]) {
        expect((await failureOf(pool.query("select 1"))).code).toBe("ECONNREFUSED");
      }
    });
    await Promise.all([waiting, insert(plain, 20)]);
    expect(await db.written()).toHaveLength(21);
  });
});
