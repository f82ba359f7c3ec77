import mysql from "mysql2/promise";
import { Millisecond } from "pools-ts/go";
import { expect, onTestFinished, test } from "vitest";
import { TxPool } from "../../examples/ported-service/tx-pool.js";
import { node } from "../support/run.js";
import { eventually } from "./outages.js";
import { times } from "./pg-fixture.js";
import { startMariaDB } from "./servers.js";

test("the example starts its server, kills an old transaction, and ends by itself", async () => {
  expect((await node("examples/ported-service/main.js")).split("\n")).toEqual([
    "42",
    expect.stringMatching(
      /^200 \{"TxPool": \{"Conns": \{"Capacity": 4, "Available": 3, "Active": 1,.*"Transactions": \{"Size": 1\}/,
    ),
    expect.stringMatching(/^a late commit is told: ended at .* \(exceeded timeout\)$/),
    expect.stringMatching(/^503 .*"Capacity": 0,.*"Size": 0/),
  ]);
});

test("through kills and abandoned transactions, no write is lost, no transaction lent and nothing left open", async () => {
  const database = await startMariaDB();
  onTestFinished(() => database.remove());
  const admin = await mysql.createConnection(database.params);
  const column = async (sql) => (await admin.query({ sql, rowsAsArray: true }))[0].flat();
  const others = () =>
    column("select id from information_schema.processlist where db = 'test' and id <> connection_id()");
  await admin.query("create table writes (id int primary key) engine = InnoDB");

  const txPool = new TxPool(8, 300 * Millisecond);
  txPool.Open(database.params);
  const inTransaction = [];
  txPool.conns.native.on("get", async (conn) => {
    const [rows] = await conn.Exec("select @@in_transaction as open");
    if (rows !== null) inTransaction.push(rows[0].open);
  });

  const [acknowledged, undone] = [[], []];
  let [running, next, lost] = [true, 0, 0];
  const load = times(30, async () => {
    while (running && next < 100_000) {
      const n = next++;
      const [id, err] = await txPool.Begin(AbortSignal.timeout(20_000));
      if (err !== null || (await txPool.Exec(id, "insert into writes values (?)", [n]))[1] !== null) lost++;
      else if (n % 50 === 0) undone.push(n);
      else if (n % 7 === 0) await txPool.Rollback(id).then(() => undone.push(n));
      else if ((await txPool.Commit(id)) === null) acknowledged.push(n);
      else lost++;
    }
  });
  const progress = (goal = acknowledged.length + 300) =>
    eventually(() => expect(acknowledged.length).toBeGreaterThan(goal));
  // A round may meet only idle connections and abandoned transactions.
  for (let round = 0; round < 4 || (lost === 0 && round < 40); round++) {
    await progress();
    // One may have ended since it was listed.
    for (const id of await others()) await admin.query(`kill ${id}`).catch(() => {});
  }
  await progress();
  running = false;
  await load;
  await txPool.Close();

  const written = new Set(await column("select id from writes"));
  expect([acknowledged.filter((n) => !written.has(n)), undone.filter((n) => written.has(n))]).toEqual([
    [],
    [],
  ]);
  expect([new Set(inTransaction), lost > 0]).toEqual([new Set([0]), true]);
  expect([txPool.active.Size(), txPool.connIDs.native.size]).toEqual([0, 0]);
  await eventually(async () => expect(await others()).toEqual([]));
  await admin.end();
});

test("a query that times out behind a lock frees its slot, and never commits", async () => {
  const database = await startMariaDB();
  onTestFinished(() => database.remove());
  const admin = await mysql.createConnection(database.params);
  await admin.query("create table counts engine = InnoDB as select 0 as n");
  await admin.query("begin").then(() => admin.query("update counts set n = n"));
  const txPool = new TxPool(2, 60_000 * Millisecond);
  txPool.Open(database.params);
  const [id] = await txPool.Begin();
  const [, err] = await txPool.Exec(id, "update counts set n = n + 1");
  expect(err.code).toBe("PROTOCOL_SEQUENCE_TIMEOUT");
  await eventually(() => expect(txPool.conns.Available()).toBe(2));
  await admin.query("commit");
  expect((await txPool.Commit(id)).message).toContain("connection lost");
  expect((await admin.query("select n from counts for update"))[0]).toEqual([{ n: 0 }]);
  await Promise.all([txPool.Close(), admin.end()]);
});
