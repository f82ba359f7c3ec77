import { PrismaPg } from "@prisma/adapter-pg";
import { sql as drizzleSql } from "drizzle-orm";
import { drizzle } from "drizzle-orm/node-postgres";
import knex from "knex";
import { Kysely, PostgresDialect, sql as kyselySql } from "kysely";
import Cursor from "pg-cursor";
import { expect, test } from "vitest";
import { record } from "../support/server.js";
import { times, usePostgres } from "./pg-fixture.js";

const database = usePostgres();

/** Each gives a function that runs `work` in a transaction, and rolls it back if `work` throws. */
const orms = {
  Kysely(pool) {
    const db = new Kysely({ dialect: new PostgresDialect({ pool }) });
    return (work) => db.transaction().execute((tx) => work((text) => kyselySql.raw(text).execute(tx)));
  },
  Drizzle(pool) {
    const db = drizzle({ client: pool });
    return (work) => db.transaction((tx) => work((text) => tx.execute(drizzleSql.raw(text))));
  },
  knex(pool) {
    const db = knex({ client: "pg", connectionPool: pool });
    return (work) => db.transaction((tx) => work((text) => tx.raw(text)));
  },
  // The calls that a generated Prisma client makes on its adapter.
  async Prisma(pool) {
    const adapter = await new PrismaPg(pool).connect();
    expect(adapter.underlyingDriver()).toBe(pool);
    return async (work) => {
      const tx = await adapter.startTransaction();
      const run = (sql) => tx.queryRaw({ sql, args: [], argTypes: [] });
      try {
        await work(run);
        await run("COMMIT").then(() => tx.commit());
      } catch (error) {
        await run("ROLLBACK").then(() => tx.rollback());
        throw error;
      }
    };
  },
};

test.each(Object.entries(orms))(
  "under %s, concurrent transactions commit and roll back whole",
  async (_, attach) => {
    const pool = database.open({ max: 4 });
    const leftOpen = record(pool, "openTransaction");
    const transaction = await attach(pool);
    const undo = new Error("undo");
    await times(60, (id) =>
      transaction(async (run) => {
        await run(`insert into writes values (${id})`);
        await run(`insert into writes values (${id + 100})`);
        if (id % 3 === 0) throw undo;
      }).catch((error) => expect(error).toBe(undo)),
    );
    const kept = Array.from({ length: 60 }, (_, id) => id).filter((id) => id % 3 !== 0);
    expect(await database.written()).toEqual([...kept, ...kept.map((id) => id + 100)]);
    expect([leftOpen, pool.native.stats().loans, pool.native.stats().destroyed]).toEqual([[], 60, 0]);
  },
);

test("a client that is released with a paused cursor is closed once that has been read", async () => {
  const pool = database.open({ max: 1 });
  const client = await pool.connect();
  const cursor = client.query(new Cursor("select generate_series(1, 10) as n"));
  expect(await cursor.read(2)).toEqual([{ n: 1 }, { n: 2 }]);
  client.release();
  const next = pool.query("select 7 as n");
  expect([await cursor.read(1), pool.waitingCount]).toEqual([[{ n: 3 }], 1]);
  await cursor.close();
  expect([(await next).rows, pool.native.stats().created]).toEqual([[{ n: 7 }], 2]);
});

test.each([
  [false, [1]],
  [true, []],
])("BEGIN and ROLLBACK through knex.raw, with allowOpenTransactions: %s", async (allow, written) => {
  const pool = database.open({ max: 1, allowOpenTransactions: allow }).on("openTransaction", () => {});
  const db = knex({ client: "pg", connectionPool: pool });
  for (const text of ["begin", "insert into writes values (1)", "rollback"]) await db.raw(text);
  expect(await database.written()).toEqual(written);
});
