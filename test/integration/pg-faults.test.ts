// Programs that work on pg.Pool when things go wrong, and two that do not, on a real server.
import { AsyncLocalStorage } from "node:async_hooks";
import { setTimeout as sleep } from "node:timers/promises";
import { sql } from "drizzle-orm";
import { drizzle } from "drizzle-orm/node-postgres";
import pg from "pg";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { throwing } from "../support/async.js";
import { evaluate, node } from "../support/run.js";
import { eventually } from "./outages.js";
import { times, usePostgres } from "./pg-fixture.js";

const database = usePostgres();
const { open } = database;
const run = (text) => database.watcher.rows(text);
const failureOf = (call) => call.then(expect.unreachable, (error) => error);
const pidOf = async (pool) => (await pool.query("select pg_backend_pid() as pid")).rows[0].pid;

async function addRole(name, settings = "") {
  await run(`create role ${name} login ${settings}`);
  const { hostname: host, port } = new URL(database.server.url);
  return { connectionString: undefined, host, port, database: "postgres", user: name };
}

describe("nothing hangs", () => {
  test("after query_timeout on a silent socket", async () => {
    const proxy = await database.proxy();
    const pool = open({ connectionString: proxy.url, max: 1, query_timeout: 1000 });
    const client = await pool.connect();
    Object.assign(proxy, { isSilent: true, isMute: true });
    await expect(client.query("select 1")).rejects.toThrow("Query read timeout");
    client.release();
    Object.assign(proxy, { isSilent: false, isMute: false });
    expect(await pidOf(pool)).not.toBe(client.processID);
    await pool.end();
    // Its backend never heard of the end.
    await database.watcher.kill();
  });

  test("when a login is refused while a LISTEN client is held", async () => {
    const pool = open(await addRole("listener"));
    const client = await pool.connect();
    await client.query("listen jobs");
    await run("alter role listener nologin");
    expect((await failureOf(pool.query("select 1"))).code).toBe("28000");
    client.release();
  });

  test("with nested loans at a role's limit", async () => {
    const pool = open(await addRole("nester", "connection limit 1"));
    await pool.query("select 1");
    const outer = await pool.connect();
    expect((await failureOf(pool.connect())).code).toBe("53300");
    outer.release();
  });

  test("under fake timers", async () => {
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "setImmediate", "performance", "Date"] });
    onTestFinished(() => void vi.useRealTimers());
    const [pool, broken] = [open(), open({ connectionString: `${database.server.url}_gone` })];
    const clients = [await pool.connect(), await pool.connect(), ...(await times(3, () => pool.connect()))];
    for (const client of clients) client.release();
    for (let turn = 0; turn < 3; turn++) expect((await failureOf(broken.connect())).code).toBe("3D000");
    await pool.end();
    vi.useRealTimers();
  });

  test("behind the goodbye to a silent socket", async () => {
    const proxy = await database.proxy();
    const pool = open({ connectionString: proxy.url, max: 1, pool: { closeTimeout: 0 } });
    const client = await pool.connect();
    Object.assign(proxy, { isSilent: true, isMute: true });
    client.release(true);
    await new Promise((resolve) => pool.once("remove", resolve));
    Object.assign(proxy, { isSilent: false, isMute: false });
    expect(await pidOf(pool)).not.toBe(client.processID);
    await database.watcher.kill();
  });
});

describe("nothing crashes or leaks", () => {
  const inProcess = (program) =>
    evaluate(`
      import pg from "pools-ts/pg";
      const config = { connectionString: "${database.server.url}", max: 1 };
      ${program}
    `);

  test("when a borrower removes every listener", async () => {
    const program = `
      const pool = new pg.Pool(config);
      const client = await pool.connect();
      client.query("select pg_sleep(0.01)");
      client.removeAllListeners().release();
      const again = await pool.connect();
      await again.query("select 1");
      again.release();
      again.connection.stream.destroy(new Error("cut"));
      await new Promise((resolve) => pool.once("remove", resolve));
      console.log(again === client, (await pool.query("select 7 as n")).rows[0].n);
      await pool.end();
    `;
    expect(await inProcess(program)).toBe("true 7");
  });

  test("behind a Proxy", async () => {
    let pool;
    const lazy = new Proxy({}, { get: (_, key) => (pool ??= open())[key] });
    expect([(await lazy.query("select 7 as n")).rows, lazy.idleCount]).toEqual([[{ n: 7 }], 1]);
    await lazy.end();
  });

  describe("with pg-native", () => {
    const { Client } = pg.native;

    test("when onConnect fails", async () => {
      const error = new Error("not this one");
      expect(await failureOf(open({ Client, onConnect: throwing(error) }).connect())).toBe(error);
      await eventually(async () => expect(await database.watcher.count()).toBe(0));
    });

    test("when a client is released with a COMMIT pending, in a transaction, or timed out", async () => {
      const pool = open({ Client, max: 1 }).on("openTransaction", () => {});
      const client = await pool.connect();
      await client.query("begin; insert into writes values (1)");
      client.query("select pg_sleep(0.05); commit");
      client.release();
      await pool.query("select 1");
      const forgetful = await pool.connect();
      await forgetful.query("begin; insert into writes values (2)");
      forgetful.release();
      const next = await pool.connect();
      await expect(next.query({ text: "select pg_sleep(0.3)", query_timeout: 20 })).rejects.toThrow(
        "timeout",
      );
      next.release();
      await pool.query("insert into writes values (3)");
      expect([await database.written(), pool.native.stats().created]).toEqual([[1, 3], 3]);
    });

    test("when a login is refused, or it is reached as require(...).native", async () => {
      const pool = open({ ...(await addRole("bound")), Client, connectionTimeoutMillis: 60_000, maxUses: 1 });
      await pool.query("select 1");
      await run("alter role bound nologin");
      await expect(pool.query("select 1")).rejects.toThrow("not permitted to log in");
      const program = `const { native, Pool } = require("pools-ts/pg"); console.log(new native.Pool() instanceof Pool)`;
      expect(await node("--eval", program)).toBe("true");
    });
  });
});

describe("errors are pg's, and come at once", () => {
  test("for a rotated password and a dropped database", async () => {
    const config = {
      ...(await addRole("secret_rotated", "password 'old'")),
      password: "old",
      maxUses: 1,
      connectionTimeoutMillis: 60_000,
    };
    await run("create database doomed");
    const [rotated, dropped] = [open(config), open({ ...config, user: "postgres", database: "doomed" })];
    await Promise.all([rotated, dropped].map((pool) => pool.query("select 1")));
    await run("alter role secret_rotated password 'new'");
    await run("drop database doomed with (force)");
    const errors = await Promise.all([rotated, dropped].map((pool) => failureOf(pool.query("select 1"))));
    expect(errors.map(({ code }) => code)).toEqual(["28P01", "3D000"]);
  });

  test("for one dropped connect, to one caller of fifty, whose stack names it", async () => {
    const proxy = await database.proxy(100);
    const pool = open({ connectionString: proxy.url, max: 1 });
    const theCaller = async () => void (await pool.query("select 1"));
    const calls = Promise.allSettled(Array.from({ length: 50 }, theCaller));
    while (proxy.sockets.size === 0) await sleep(1);
    for (const socket of proxy.sockets) socket.destroy();
    const failures = (await calls).filter(({ status }) => status === "rejected");
    expect(failures.map(({ reason }) => reason.stack)).toEqual([expect.stringContaining("theCaller")]);
  });

  test("while the server is down, with no timer between them", async () => {
    const pool = open();
    await pool.query("select 1");
    await database.restart(async () => {
      await eventually(() => expect(pool.totalCount).toBe(0));
      vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
      const errors = await times(30, () => failureOf(pool.connect())).finally(() => vi.useRealTimers());
      expect([new Set(errors).size, new Set(errors.map(({ code }) => code))]).toEqual([
        30,
        new Set(["ECONNREFUSED"]),
      ]);
    });
  });

  test("one slow connect does not slow the next burst", async () => {
    let delay = 3000;
    const pool = open({ onConnect: () => sleep(delay) });
    const first = await pool.connect();
    delay = 0;
    // With timers stopped, only a pool that does not wait to look at its queue can grow.
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    const rest = await times(5, () => pool.connect()).finally(() => vi.useRealTimers());
    for (const client of [first, ...rest]) client.release();
    expect(pool.idleCount).toBe(6);
  });

  test("onConnect is not counted in connectionTimeoutMillis", async () => {
    const pool = open({
      connectionTimeoutMillis: 1000,
      onConnect: (client) => client.query("select pg_sleep(1.2)"),
    });
    expect((await pool.query("select 7 as n")).rows).toEqual([{ n: 7 }]);
  });
});

describe("the ecosystem", () => {
  test("password, onConnect and verify run in the request's context, and verify has release", async () => {
    const [storage, seen] = [new AsyncLocalStorage(), []];
    const pool = open({
      ...(await addRole("secret_token", "password 'token'")),
      password: () => storage.getStore(),
      onConnect: () => seen.push(storage.getStore()),
      verify: (client, done) => [seen.push(storage.getStore(), typeof client.release), done()],
    });
    await storage.run("token", () => pool.query("select 1"));
    expect(seen).toEqual(["token", "token", "function"]);
  });

  test("OpenTelemetry's instrumentation gives the same spans and metrics as for pg.Pool", async () => {
    const observe = (entry) =>
      node(
        "--eval",
        `
        const { PgInstrumentation } = require("@opentelemetry/instrumentation-pg");
        const { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } = require("@opentelemetry/sdk-trace-base");
        const { MeterProvider, MetricReader } = require("@opentelemetry/sdk-metrics");
        const [spans, reader, instrumentation] = [new InMemorySpanExporter(), new MetricReader(), new PgInstrumentation()];
        instrumentation.setTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spans)] }));
        instrumentation.setMeterProvider(new MeterProvider({ readers: [reader] }));
        (async () => {
          const pool = new (require("${entry}").Pool)({ connectionString: "${database.server.url}" });
          await pool.query("select 1");
          (await pool.connect()).release();
          const { metrics } = (await reader.collect()).resourceMetrics.scopeMetrics[0];
          console.log(spans.getFinishedSpans().map(({ name }) => name).sort().join());
          console.log(metrics.map(({ descriptor, dataPoints }) => [descriptor.name, dataPoints.map(({ value }) => value.count ?? value)]).join());
          await pool.end();
        })();
      `,
      );
    const ours = await observe("pools-ts/pg");
    expect(ours).toMatch(/pg-pool\.connect[^]*db\.client\.connection\.count/);
    expect(ours).toBe(await observe("pg"));
  });
});

describe("where pg.Pool fails too", () => {
  test("a client that dies under Drizzle's BEGIN, and is never released, frees its slot", async () => {
    const pool = open({ max: 1 });
    const db = drizzle({ client: pool });
    pool.once("acquire", (client) => client.connection.stream.destroy());
    await expect(db.transaction(() => {})).rejects.toThrow();
    await db.transaction((tx) => tx.execute(sql`insert into writes values (1)`));
    const forgotten = await pool.connect();
    await database.watcher.kill();
    expect(await pidOf(pool)).not.toBe(forgotten.processID);
    expect(await database.written()).toEqual([1]);
  });

  test("a session on a server that has become read-only is not lent again", async () => {
    const pool = open({ max: 1 });
    const client = await pool.connect();
    await client.query("set default_transaction_read_only = on");
    expect((await failureOf(client.query("insert into writes values (1)"))).code).toBe("25006");
    client.release();
    await pool.query("insert into writes values (2)");
    expect(await database.written()).toEqual([2]);
  });
});

test("pool.reset clears session state, but with DISCARD ALL also the statements that pg has prepared", async () => {
  const named = {
    name: "seven",
    text: "select $1::int as n, current_setting('work_mem') as mem",
    values: [7],
  };
  const afterReset = async (text) => {
    const pool = open({ max: 1, pool: { reset: (client) => client.query(text) } });
    await pool.query(named);
    await pool.query("set work_mem = '77MB'");
    return pool.query(named).then(
      ({ rows }) => rows[0].mem,
      ({ code }) => code,
    );
  };
  expect(
    await afterReset("close all; reset all; unlisten *; select pg_advisory_unlock_all(); discard temp"),
  ).toBe("4MB");
  expect(await afterReset("discard all")).toBe("26000");
});
