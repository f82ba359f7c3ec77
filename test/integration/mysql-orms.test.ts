// The libraries that take a pool of mysql2's. Each test runs on that pool too, so it asks no more of ours.
import { sql as drizzleSql } from "drizzle-orm";
import { int, mysqlTable } from "drizzle-orm/mysql-core";
import { drizzle } from "drizzle-orm/mysql2";
import knex from "knex";
import { Kysely, MysqlDialect } from "kysely";
import callbacks from "mysql2";
import { DataSource } from "typeorm";
import { describe, expect, onTestFinished, test } from "vitest";
import ourCallbacks from "../../src/mysql2/index.js";
import { evaluate, run } from "../support/run.js";
import { DRIVERS, failureOf, onEachServer } from "./mysql-fixture.js";
import { eventually } from "./outages.js";
import { times } from "./pg-fixture.js";

const writes = mysqlTable("writes", { id: int("id").primaryKey() });

/** Each gives a write, a transaction around a callback, and a stream of what was written. */
const LIBRARIES = {
  Kysely(pool) {
    const db = new Kysely({ dialect: new MysqlDialect({ pool }) });
    return {
      write: (id, on = db) => on.insertInto("writes").values({ id }).execute(),
      transaction: (work) => db.transaction().execute(work),
      rows: () => db.selectFrom("writes").select("id").stream(),
    };
  },
  Drizzle(client) {
    const db = drizzle({ client });
    return {
      write: (id, on = db) => on.insert(writes).values({ id }).execute(),
      transaction: (work) => db.transaction(work),
      rows: () =>
        db
          .select()
          .from(writes)
          .orderBy(drizzleSql`id`)
          .iterator(),
    };
  },
  knex(connectionPool) {
    const db = knex({ client: "mysql2", connectionPool });
    return {
      write: async (id, on = db) => on("writes").insert({ id }),
      transaction: (work) => db.transaction(work),
      rows: () => db("writes").select("id").stream(),
    };
  },
};

const USES = [
  ["Kysely", "callback"],
  ["Drizzle", "callback"],
  ["Drizzle", "promise"],
  ["knex", "callback"],
  ["knex", "promise"],
];

onEachServer((db) => {
  async function exercise({ write, transaction, rows }, pool) {
    const bug = new Error("bug");
    await times(6, (n) => (n % 2 ? write(n) : transaction((it) => write(n, it))));
    expect(await failureOf(transaction((it) => write(9, it).then(() => Promise.reject(bug))))).toBe(bug);
    await failureOf(write(0));
    const ids = [];
    for await (const { id } of await rows()) ids.push(id);
    expect([ids, await db.written()]).toEqual(Array(2).fill([0, 1, 2, 3, 4, 5]));
    await eventually(() =>
      expect([pool._allConnections.length, pool._freeConnections.length]).toEqual([2, 2]),
    );
  }

  describe.each(Object.keys(DRIVERS))("on the pool of %s", (name) => {
    test.each(USES)("%s takes the %s pool", async (library, kind) => {
      const pool = db.open({ connectionLimit: 2 }, DRIVERS[name]);
      const reports = [];
      pool.on("openTransaction", (it) => reports.push(it));
      await exercise(LIBRARIES[library](kind === "promise" ? pool : pool.pool), pool.pool);
      expect(reports).toEqual([]);
    });

    test("TypeORM takes the entry as its driver", async () => {
      const { user: username, ...params } = db.server.params;
      const driver = name === "mysql2" ? callbacks : ourCallbacks;
      const source = new DataSource({ type: "mysql", driver, username, ...params, poolSize: 2 });
      await source.initialize();
      onTestFinished(() => source.isInitialized && source.destroy());
      const reader = source.createQueryRunner();
      const library = {
        write: (id, on = source) => on.query("insert into writes values (?)", [id]),
        transaction: (work) => source.transaction(work),
        rows: () => reader.stream("select id from writes", [], () => reader.release()),
      };
      await exercise(library, source.driver.pool);
      expect("native" in source.driver.pool).toBe(name === "pools-ts");
      await source.destroy();
    });
  });

  test.each(["callback", "promise"])(
    "a span of the %s pool has its own caller for a parent",
    async (kind) => {
      const spansOf = (entry) =>
        run(process.execPath, [
          "--eval",
          `const { context, trace } = require("@opentelemetry/api");
        const { AsyncLocalStorageContextManager } = require("@opentelemetry/context-async-hooks");
        const { MySQL2Instrumentation } = require("@opentelemetry/instrumentation-mysql2");
        const sdk = require("@opentelemetry/sdk-trace-base");
        const spans = new sdk.InMemorySpanExporter();
        context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
        trace.setGlobalTracerProvider(new sdk.BasicTracerProvider({ spanProcessors: [new sdk.SimpleSpanProcessor(spans)] }));
        new MySQL2Instrumentation();
        const pool = require("${entry}${kind === "promise" ? "/promise" : ""}")
          .createPool(${JSON.stringify({ ...db.server.params, connectionLimit: 1 })});
        const call = (how, ...args) =>
          ${kind === "promise" ? "pool[how](...args)" : "new Promise((resolve) => pool[how](...args, resolve))"};
        const request = (how, n) =>
          trace.getTracer("test").startActiveSpan("select " + n, (span) => call(how, "select " + n).then(() => span.end()));
        Promise.all(["query", "execute", "query", "execute"].map(request)).then(() => call("end")).then(() => {
          const all = spans.getFinishedSpans();
          const parentOf = (span) => all.find((it) => it.spanContext().spanId === span.parentSpanContext?.spanId);
          const textOf = ({ attributes }) => attributes["db.query.text"] ?? attributes["db.statement"];
          console.log(JSON.stringify(all.filter(textOf).map((span) => [textOf(span), parentOf(span)?.name])));
        });`,
        ]).then(JSON.parse);
      const [ours, theirs] = [await spansOf("pools-ts/mysql2"), await spansOf("mysql2")];
      expect(ours).toEqual([0, 1, 2, 3].map((n) => [`select ${n}`, `select ${n}`]));
      expect(ours.map(([text]) => text)).toEqual(theirs.map(([text]) => text));
    },
  );

  test("instrument takes both kinds of pool", async () => {
    const program = `import { MeterProvider, MetricReader } from "@opentelemetry/sdk-metrics";
      import mysql from "pools-ts/mysql2/promise";
      import { instrument } from "pools-ts/otel";
      const reader = new (class extends MetricReader {})();
      const meter = new MeterProvider({ readers: [reader] }).getMeter("test");
      const pool = mysql.createPool(${JSON.stringify({ ...db.server.params, connectionLimit: 3 })});
      instrument(pool, { meter, name: "promise" });
      instrument(pool.pool, { meter, name: "callback" });
      await pool.query("select 1");
      const { metrics } = (await reader.collect()).resourceMetrics.scopeMetrics[0];
      const { dataPoints } = metrics.find(({ descriptor }) => descriptor.name === "db.client.connection.max");
      console.log(dataPoints.map(({ value }) => value).join());
      await pool.end();`;
    expect(await evaluate(program)).toBe("3,3");
  });
});
