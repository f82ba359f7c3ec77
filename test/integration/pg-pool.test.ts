import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { inspect } from "node:util";
import pg from "pg";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { Pool } from "../../src/pg/index.js";
import { catchUncaught, throwing } from "../support/async.js";
import { evaluate } from "../support/run.js";
import { record } from "../support/server.js";
import { eventually } from "./outages.js";
import { times, usePostgres } from "./pg-fixture.js";

const database = usePostgres();
const { open } = database;
const counts = ({ totalCount, idleCount, waitingCount }) => [totalCount, idleCount, waitingCount];

describe.each([
  ["ours", open],
  [
    "pg's own",
    (config) => {
      const pool = new pg.Pool({ connectionString: database.server.url, ...config });
      return pool.on("error", () => {});
    },
  ],
])("as documented for pg.Pool: %s", (_, open) => {
  test("defaults, counts and events", async () => {
    const pool = open({ max: 1 });
    const seen = [];
    for (const event of ["connect", "acquire", "release", "remove"]) pool.on(event, () => seen.push(event));
    expect(pool).toBeInstanceOf(pg.Pool);
    expect(pool.options).toMatchObject({ min: 0, idleTimeoutMillis: 10_000, maxUses: Infinity });
    const [first, second] = [pool.connect(), pool.connect()];
    expect(counts(pool)).toEqual([1, 0, 1]);
    (await first).release();
    (await second).release();
    expect(counts(pool)).toEqual([1, 1, 0]);
    const ended = Promise.all([once(pool, "remove"), pool.end()]);
    expect(pool.ending).toBe(true);
    await ended;
    expect([seen.join(" "), pool.ended]).toEqual(["connect acquire release acquire release remove", true]);
  });

  test("callbacks", async () => {
    const pool = open();
    const call = (method, ...args) =>
      new Promise((resolve) => pool[method](...args, (...results) => resolve(results)));
    const [error, client, done] = await call("connect");
    expect([error, done]).toEqual([undefined, client.release]);
    done();
    expect((await call("query", "select $1::int as n", [7]))[1].rows).toEqual([{ n: 7 }]);
    expect((await call("end"))[0]).toBeUndefined();
    expect((await call("connect"))[0].message).toBe("Cannot use a pool after calling end on the pool");
    expect((await call("end"))[0].message).toBe("Called end on pool more than once");
  });

  test("the texts of a timeout and of a second release", async () => {
    const pool = open({ max: "1", connectionTimeoutMillis: 500 });
    const client = await pool.connect();
    await expect(pool.connect()).rejects.toThrow("timeout exceeded when trying to connect");
    client.release(true);
    expect(() => client.release()).toThrow(
      "Release called on client which has already been released to the pool.",
    );
    await pool.end();
  });

  test("a handshake that hangs times out, and its socket is closed", async () => {
    const proxy = await database.proxy(60_000);
    const pool = open({ connectionString: proxy.url, connectionTimeoutMillis: 50 });
    await expect(pool.connect()).rejects.toThrow("Connection terminated due to connection timeout");
    await eventually(() => expect([proxy.connects, proxy.sockets.size]).toEqual([1, 0]));
    await pool.end();
  });

  test("maxUses, min, idleTimeoutMillis and maxLifetimeSeconds", async () => {
    const pool = open({ maxUses: 2, min: 1, idleTimeoutMillis: 10, maxLifetimeSeconds: 1.5 });
    const pid = async () => (await pool.query("select pg_backend_pid() as pid")).rows[0].pid;
    expect(new Set([await pid(), await pid(), await pid()]).size).toBe(2);
    await sleep(50);
    expect(pool.idleCount).toBe(1);
    const client = await pool.connect();
    expect(pool.expiredCount).toBe(0);
    await eventually(() => expect(pool.expiredCount).toBe(1));
    client.release();
    expect([pool.expiredCount, pool.totalCount]).toEqual([0, 0]);
    await pool.end();
  });

  test.each([
    ["onConnect", (error) => async () => Promise.reject(error)],
    ["verify", (error) => (_, done) => done(error)],
  ])("a failure of %s reaches the caller", async (hook, failWith) => {
    const error = new Error("not this one");
    const pool = open({ [hook]: failWith(error) });
    await expect(pool.connect()).rejects.toBe(error);
    await pool.end();
  });

  test("an idle client's error is reported, with the client", async () => {
    const pool = open();
    const client = await pool.connect();
    client.release();
    const [[error, reported]] = await Promise.all([once(pool, "error"), database.watcher.kill()]);
    expect([error.code, error.client, reported, pool.totalCount]).toEqual(["57P01", client, client, 0]);
    await pool.end();
  });
});

describe("a released client", () => {
  test.each(["begin", "begin; select 1 / 0"])(
    "left after %j is closed, and loses nobody's write",
    async (text) => {
      const pool = open({ max: 1 });
      const reports = record(pool, "openTransaction");
      const client = await pool.connect();
      await client.query(text).catch(() => {});
      client.release();
      await pool.query("insert into writes values (1)");
      expect([await database.written(), reports]).toEqual([[1], [[client]]]);
    },
  );

  test("left in a transaction with no listener prints one warning", async () => {
    const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    const pool = open();
    for (let round = 0; round < 3; round++) await pool.query("begin");
    expect(warn.mock.calls).toEqual([[expect.stringContaining("inside a transaction"), expect.anything()]]);
  });

  test("keeps its transaction with allowOpenTransactions", async () => {
    const pool = open({ max: 1, allowOpenTransactions: true });
    for (const text of ["begin", "insert into writes values (1)", "rollback"]) await pool.query(text);
    expect([await database.written(), pool.native.stats().created]).toEqual([[], 1]);
  });

  test.each([{}, { maxUses: 1 }, { pipeline: true }])(
    "with %j still commits what was not awaited, and is reported",
    async (config) => {
      const pool = open(config);
      const reports = record(pool, "openTransaction");
      const client = await pool.connect();
      await client.query("begin");
      // Released from a callback, between one query and the next.
      client.query("insert into writes values (1)", () => client.release());
      client.query("select pg_sleep(0.05); commit");
      await pool.end();
      expect([await database.written(), reports]).toEqual([[1], [[client]]]);
    },
  );

  test("with an unawaited BEGIN is lent as in pg, and reported at its next release", async () => {
    const pool = open({ max: 1 });
    const reports = record(pool, "openTransaction");
    const client = await pool.connect();
    client.query("begin");
    client.release();
    await pool.query("insert into writes values (1)");
    expect([await database.written(), reports]).toEqual([[], [[client]]]);
    await pool.query("commit");
    expect(await database.written()).toEqual([1]);
  });

  test("that was killed in mid-query does not reach the waiter", async () => {
    const pool = open({ max: 1 });
    const client = await pool.connect();
    const waiter = pool.query("select 1 as n");
    await expect(client.query("select pg_terminate_backend(pg_backend_pid())")).rejects.toThrow(
      "terminating",
    );
    client.release();
    expect((await waiter).rows).toEqual([{ n: 1 }]);
  });

  test("whose query merely failed is lent again", async () => {
    const pool = open({ max: 1 });
    const client = await pool.connect();
    await expect(client.query("select 1 / 0")).rejects.toThrow("division by zero");
    client.release();
    await pool.query("select 1");
    expect(pool.native.stats().created).toBe(1);
  });
});

describe("the process", () => {
  const inProcess = (config, program) =>
    evaluate(`
      import { Pool } from "pools-ts/pg";
      const pool = new Pool(${JSON.stringify({ connectionString: database.server.url, ...config })});
      ${program}
    `);

  test("outlives the death of a lent and an idle client, with no listener", async () => {
    const program = `
      const [lent, idle, killer] = await Promise.all([pool.connect(), pool.connect(), pool.connect()]);
      idle.release();
      const ends = [lent, idle].map((client) => new Promise((resolve) => client.on("end", resolve)));
      await killer.query("select pg_terminate_backend($1), pg_terminate_backend($2)", [lent.processID, idle.processID]);
      await Promise.all(ends);
      for (const client of [lent, killer]) client.release();
      console.log(pool.totalCount);
      await pool.end();
    `;
    expect(await inProcess({}, program)).toBe("1");
  });

  test("ends by itself with allowExitOnIdle, but not during a query", async () => {
    const program = `
      await Promise.all([1, 2, 3].map(() => pool.query("select 1")));
      console.log((await pool.query("select pg_sleep(0.05), 7 as n")).rows[0].n);
    `;
    expect(await inProcess({ allowExitOnIdle: true, idleTimeoutMillis: 0 }, program)).toBe("7");
  });

  test("hears of a listener's exception, which costs the pool nothing", async () => {
    const uncaught = catchUncaught();
    const error = new Error("bug");
    const pool = open({ max: 1 });
    for (const event of ["connect", "acquire", "release"]) pool.on(event, throwing(error));
    await times(2, () => pool.query("select 1"));
    expect([uncaught, counts(pool)]).toEqual([Array(5).fill(error), [1, 1, 0]]);
  });
});

test("a password shows in no error, log line or console.log", async () => {
  const shown = [];
  const log = (...messages) => shown.push(messages);
  const { host } = new URL(database.server.url);
  for (const connectionString of [`postgres://nobody:hunter2@${host}/postgres`, "postgres://a:hunter2@[/b"]) {
    const pool = open({ connectionString, log });
    shown.push(pool, await pool.connect().then(expect.unreachable, (error) => error));
  }
  const pool = open({
    connectionString: `postgres://postgres:hunter2@${host}/postgres`,
    password: "hunter2",
    log,
  });
  await pool.query("select 1");
  const [[error]] = await Promise.all([once(pool, "error"), database.watcher.kill()]);
  shown.push(pool, pool.native, error);
  expect(() => new Pool("postgres://a:hunter2@b")).toThrow(/^config must be an object, .* got a string$/);
  expect(inspect(shown, { depth: 9 })).toContain('role "nobody" does not exist');
  expect(inspect(shown, { depth: 9 })).not.toContain("hunter2");
});

test.each([
  [{ max: -1 }, "max must be a number of clients, 0 or more, got -1"],
  [
    { idleTimeoutMillis: "soon" },
    'idleTimeoutMillis must be a number of milliseconds, 0 or more, got "soon"',
  ],
  [{ allowOpenTransactions: "no" }, "allowOpenTransactions must be true or false"],
])("it refuses %j", (config, message) => {
  expect(() => new Pool(config)).toThrow(message);
});
