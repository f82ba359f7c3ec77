// What the pool decides at a release, and what its hooks do about a client that comes back busy.
import Cursor from "pg-cursor";
import { describe, expect, test, vi } from "vitest";
import { Pool } from "../../src/pg/index.js";
import { advance, track, useFakeTimers } from "../support/async.js";
import { withAsyncConnect } from "./habits.js";
import { setUp } from "./set-up.js";
import { SQL, StandIn } from "./stand-in.js";

useFakeTimers();

const send = (to, ...texts) => texts.map((text) => track(to.query(text)));
async function run(to, ...texts) {
  for (const text of texts) await Promise.all([to.query(text).catch(() => {}), advance(20)]);
}
function watched(config) {
  const it = setUp(config);
  const [reports, ran] = [vi.fn(), []];
  it.pool.on("openTransaction", reports);
  it.server.onQuery = (_, text) => ran.push(text);
  return { ...it, reports, ran };
}

describe("a transaction that is open at a release", () => {
  test.each([
    ["closed if its borrower began it", (client) => run(client, "begin"), 0],
    ["closed if it has failed since", (client) => run(client, "begin", SQL.fail), 0],
    ["closed if one query began it and failed", (client) => run(client, `begin; ${SQL.fail}`), 0],
    ["kept if a query is pending", (client) => run(client, "begin").then(() => send(client, "select 1")), 1],
  ])("is reported, and %s", async (_, work, left) => {
    const { pool, hold, reports } = watched();
    const [client] = await hold();
    await work(client);
    client.release();
    await advance(100);
    expect([reports.mock.calls.length, pool.totalCount]).toEqual([1, left]);
  });

  test("is kept, and reported once, while later borrowers only inherit it", async () => {
    const { pool, hold, reports } = watched();
    await run(pool, "begin");
    for (const id of [1, 2]) {
      const [client] = await hold();
      await run(client, SQL.insert(id));
      client.release();
    }
    expect([reports.mock.calls.length, pool.idleCount]).toEqual([1, 1]);
  });

  test("is not its borrower's if a query that was pending before the loan began it", async () => {
    const { pool, hold } = watched();
    pool.on("connect", (client) => send(client, "begin"));
    const [client] = await hold();
    await run(client, "select 1");
    client.release();
    expect(pool.idleCount).toBe(1);
  });

  test("is its borrower's if that ended an inherited one and began another", async () => {
    const { pool, hold } = watched();
    await run(pool, "begin");
    const [client] = await hold();
    await run(client, "commit", "begin");
    client.release();
    await advance(10);
    expect(pool.totalCount).toBe(0);
  });

  test("is not a borrower's if pool.query began it through a subclass that wraps the client", async () => {
    class Wrapping extends withAsyncConnect(Pool) {
      connect(callback) {
        return super.connect((error, client, done) => callback(error, new Proxy(client, {}), done));
      }
    }
    const server = new StandIn();
    const pool = new Wrapping({ Client: server.Client }).on("openTransaction", () => {});
    await run(pool, "begin", SQL.insert(1), "rollback", SQL.insert(2));
    expect([server.table, server.connects]).toEqual([[2], 1]);
  });
});

test("a client that has had a FATAL error is not lent again, though its socket is still open", async () => {
  const { pool, hold, server } = watched({ max: 1 });
  const [client] = await hold();
  const next = track(pool.query("select 1"));
  client.query(SQL.die).catch(() => client.release());
  await advance(200);
  expect([next.state, server.connects]).toEqual(["resolved", 2]);
});

describe("reset", () => {
  const reset = (client) => client.query("reset all");

  test("runs behind pending queries, however long they take, and ahead of the next borrower's", async () => {
    const { pool, hold, ran, server } = watched({ max: 1, pool: { reset, checkTimeout: 100 } });
    const [client] = await hold();
    send(client, SQL.insert(1, 20_000));
    client.release();
    send(pool, "select 2");
    await advance(21_000);
    expect([ran.slice(0, 3), server.connects]).toEqual([[SQL.insert(1, 20_000), "reset all", "select 2"], 1]);
  });

  test("is put off while a transaction goes on from one loan to the next", async () => {
    const { pool, ran } = watched({ pool: { reset } });
    await run(pool, "begin", "select 1", "commit");
    expect(ran).toEqual(["begin", "select 1", "commit", "reset all"]);
  });

  test("holds end() for 5 s behind a query that never ends", async () => {
    const { pool, hold } = watched({ pool: { reset } });
    const [client] = await hold();
    send(client, SQL.hang);
    client.release();
    await advance(12_000);
    const end = track(pool.end());
    await advance(4900);
    expect(end.state).toBe("pending");
    await advance(300);
    expect(end.state).toBe("resolved");
  });
});

describe.each([
  ["busy", async (client) => send(client, SQL.sleep(5000))],
  ["in a transaction", (client) => run(client, "begin")],
])("a client that is %s", (_, work) => {
  test("is not validated", async () => {
    const validate = vi.fn(() => false);
    const { hold } = watched({ allowOpenTransactions: true, pool: { validate } });
    const [client] = await hold();
    await work(client);
    client.release();
    expect((await hold())[0]).toBe(client);
    expect(validate).not.toHaveBeenCalled();
  });

  test("is not pinged", async () => {
    const { pool, hold } = watched({ allowOpenTransactions: true, pool: { keepAlive: 500 } });
    const [client] = await hold();
    await work(client);
    const query = vi.spyOn(client, "query");
    client.release();
    await advance(4000);
    expect([query.mock.calls, pool.idleCount]).toEqual([[], 1]);
  });
});

describe("a client that is released with a paused cursor", () => {
  async function releasedWithCursor(config) {
    const it = watched(config);
    const [client] = await it.hold();
    const cursor = client.query(new Cursor(SQL.series)).on("error", () => {});
    await Promise.all([cursor.read(1), advance(20)]);
    client.release();
    return { ...it, client, cursor };
  }

  test("is closed once the cursor has ended, and a write that its reader then sends", async () => {
    const { client, cursor, server } = await releasedWithCursor();
    await advance(8000);
    const write = track(cursor.read(10).then(() => client.query(SQL.insert(1))));
    await advance(100);
    expect([write.state, server.table, server.open.size]).toEqual(["resolved", [1], 0]);
  });

  test("holds end() for no more than 5 s", async () => {
    const { pool } = await releasedWithCursor({ idleTimeoutMillis: 0 });
    const end = track(pool.end());
    await advance(5200);
    expect(end.state).toBe("resolved");
  });
});

test("a cancel that gets no answer holds end() and the process for 5 s, and its socket for two minutes", async () => {
  const { pool, server } = watched({ query_timeout: 100 });
  send(pool, SQL.sleep(200_000));
  await advance(115);
  const socket = Object.assign(server.sockets[1], { isSilent: true });
  const end = track(pool.end());
  await advance(4900);
  expect([end.state, socket.isReferenced]).toEqual(["pending", true]);
  await advance(114_000);
  expect([end.state, socket.isReferenced, socket.writable]).toEqual(["resolved", false, true]);
  await advance(1200);
  expect(socket.writable).toBe(false);
});
