import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import original from "mysql2/promise";
import { expect, onTestFinished, test, vi } from "vitest";
import { administer, failureOf, onEachServer, SERVERS, threadOf } from "./mysql-fixture.js";
import { eventually } from "./outages.js";
import { times } from "./pg-fixture.js";

const UPDATE = "update counts set n = n + 1";

function errorsOf(pool) {
  const errors = [];
  pool.native.on("destroyError", ({ message }) => errors.push(message));
  return errors;
}

const settled = (pool) => eventually(() => expect(pool.native.available).toBe(pool.native.capacity));
const revoke = (pool, it) => pool.native.evict(it.connection, { force: true });

onEachServer((db) => {
  const counts = () => db.column("select n from counts");
  const waiting = (count) =>
    eventually(async () => expect(await db.threads("info like 'update%'")).toHaveLength(count));

  test("ten revoked updates, on an account with one connection to spare, all reject and none commits", async () => {
    const pool = db.open({ ...(await db.account(11)), pool: { loanTimeout: 1000 } });
    const [errors, unlock] = [errorsOf(pool), await db.lock()];
    const failures = await times(30, (n) => failureOf(pool[n % 2 ? "query" : "execute"](UPDATE)));
    await settled(pool);
    expect(await db.threads("info like 'update%'")).toEqual([]);
    await unlock();
    expect([new Set(failures.map(({ code }) => code)), errors, await counts()]).toEqual([
      new Set(["POOL_LOAN_TIMEOUT"]),
      [],
      [0, 0],
    ]);
  });

  test.each(["query", "execute", "borrower", "stream"])(
    "a write of a %s that times out behind a lock never commits",
    async (how) => {
      const pool = db.open({
        connectionLimit: 1,
        typeCast: () => null,
        queryFormat: (sql) => sql,
        rowsAsArray: true,
      });
      const [errors, unlock] = [errorsOf(pool), await db.lock()];
      const query = { sql: UPDATE, timeout: 100 };
      const callback = vi.fn();
      if (how === "borrower") {
        const { connection } = await pool.getConnection();
        connection.query(query, (error) => callback(error, connection.release()));
      } else if (how === "stream") {
        pool.pool.query(query).stream().on("error", callback).resume();
      } else {
        pool.pool[how](query, callback);
      }
      await pool.query("select 1");
      expect(await db.threads("info like 'update%'")).toEqual([]);
      await unlock();
      expect([callback.mock.calls.map(([{ code }]) => code), errors, await counts()]).toEqual([
        ["PROTOCOL_SEQUENCE_TIMEOUT"],
        [],
        [0, 0],
      ]);
    },
  );

  test("each pending and later command of a revoked loan fails once, with the reason", async () => {
    const [pool, unlock] = [db.open(), await db.lock()];
    const it = await pool.getConnection();
    const { connection } = it;
    const heard = [];
    const hear = (error) => heard.push(error.code);
    connection.query(UPDATE, hear);
    connection.execute("insert into writes values (?)", [1], hear);
    connection.query("select 1").stream().on("error", hear);
    connection.query("insert into writes values (2)");
    await waiting(1);
    revoke(pool, it);
    connection.execute("select 1", hear);
    connection.ping(hear);
    it.release();
    await settled(pool).then(unlock);
    expect([heard, await db.written(), await counts()]).toEqual([
      Array(5).fill("POOL_LOAN_EVICTED"),
      [],
      [0, 0],
    ]);
  });

  test("a revoked loan that runs nothing needs no extra connection, and its transaction is rolled back", async () => {
    const proxy = await db.proxy();
    const pool = db.open({ port: proxy.port });
    const it = await pool.getConnection();
    await it.beginTransaction().then(() => it.query(UPDATE));
    revoke(pool, it);
    expect((await failureOf(it.commit())).code).toBe("POOL_LOAN_EVICTED");
    await eventually(async () => expect(await db.threads()).toEqual([]));
    expect([proxy.connects, await counts()]).toEqual([1, [0, 0]]);
  });

  test("a forced close leaves no thread", async () => {
    const [pool] = [db.open(), await db.lock()];
    const failure = failureOf(pool.query(UPDATE));
    await waiting(1);
    await pool.native.close({ force: true });
    expect([(await failure).code, await db.threads("info like 'update%'")]).toEqual(["POOL_CLOSED", []]);
  });

  test.each(["proxy", "socket"])(
    "through a %s it kills where the server keeps attributes, and else says so",
    async (route) => {
      const pool = db.open(
        route === "proxy" ? { port: (await db.proxy()).port } : { socketPath: db.server.socketPath },
      );
      const [errors] = [errorsOf(pool), await db.lock()];
      await failureOf(pool.query({ sql: UPDATE, timeout: 100 }));
      await settled(pool);
      const isSure = db.name === "MySQL";
      expect(errors).toEqual(isSure ? [] : [expect.stringContaining("has not killed it")]);
      expect(await db.threads("info like 'update%'")).toHaveLength(isSure ? 0 : 1);
    },
  );

  test("with no connection to spare, the failure is a destroyError and the slot comes back", async () => {
    const pool = db.open({ ...(await db.account(1)), connectionLimit: 1 });
    const [errors] = [errorsOf(pool), await db.lock()];
    await failureOf(pool.query({ sql: UPDATE, timeout: 100 }));
    await settled(pool);
    expect(errors).toEqual([expect.stringContaining("max_user_connections")]);
  });

  test("a kill option takes the place of KILL", async () => {
    const kill = vi.fn();
    const [pool] = [db.open({ pool: { kill } }), await db.lock()];
    await failureOf(pool.query({ sql: UPDATE, timeout: 100 }));
    await settled(pool);
    expect([kill.mock.calls.length, (await db.threads("info like 'update%'")).length]).toEqual([1, 1]);
  });

  // To the pool, a restart behind a silent link looks the same as a balancer.
  test("another server's session, with the same number, user and statement, is left alone", async () => {
    const other = await SERVERS[db.name]();
    onTestFinished(() => other.remove());
    const otherAdmin = await administer(other);
    let { port } = db.server.params;
    const pool = db.open({ stream: () => connect(port, "127.0.0.1") });
    const errors = errorsOf(pool);
    await Promise.all([db.lock(), otherAdmin.query("begin; update counts set n = n")]);
    const it = await pool.getConnection();
    let twin = await original.createConnection(other.params);
    while (twin.threadId < it.threadId)
      twin = await twin.end().then(() => original.createConnection(other.params));
    expect(await threadOf(twin)).toBe(it.threadId);

    const [ours, theirs] = [failureOf(it.query(UPDATE)), twin.query(UPDATE)];
    await waiting(1);
    ({ port } = other.params);
    revoke(pool, it);
    await once(pool.native, "destroyError");
    await sleep(100).then(() => otherAdmin.query("commit"));
    expect([(await ours).code, (await theirs)[0].affectedRows, errors]).toEqual([
      "POOL_LOAN_EVICTED",
      2,
      [expect.stringContaining("has not killed it")],
    ]);
    await Promise.all([twin.end(), otherAdmin.end()]);
  });
});
