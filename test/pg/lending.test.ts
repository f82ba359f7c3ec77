import pg from "pg";
import { describe, expect, test, vi } from "vitest";
import { advance, catchUncaught, hang, throwing, track, useFakeTimers } from "../support/async.js";
import { record } from "../support/server.js";
import { counts, outcomes, setUp } from "./set-up.js";
import { SQL } from "./stand-in.js";

useFakeTimers();

const BUG = new Error("bug");
const ignore = () => {};

/** Each way to send a query, and to hear how it ended. */
const FORMS = {
  promise: (client, text, done) => client.query(text).then(() => done(), done),
  callback: (client, text, done) => client.query(text, done),
  "values and a callback": (client, text, done) => client.query(text, undefined, done),
  "a callback in the config": (client, text, done) => client.query({ text, callback: done }),
  submittable: (client, text, done) => client.query(new pg.Query(text, done)),
};

describe.each(Object.entries(FORMS))("with a query by %s", (_, send) => {
  test.each([
    ["merely fails", SQL.fail, "22012", 1],
    ["finds the server read-only", SQL.write, "25006", 0],
    ["meets query_timeout", SQL.hang, "Query read timeout", 0],
    ["meets query_timeout and then ends", SQL.sleep(60), "Query read timeout", 1],
    ["succeeds", "select 1", undefined, 1],
  ])("a client that %s", async (_, text, outcome, kept) => {
    const { pool, hold } = setUp({ query_timeout: 50 });
    const [client] = await hold();
    const done = vi.fn();
    client.query(SQL.readOnly);
    await advance(1);
    send(client, text, done);
    await advance(70);
    client.release();
    const [error] = done.mock.calls[0];
    expect([error?.code ?? error?.message, counts(pool)]).toEqual([outcome, [kept, kept, 0]]);
  });
});

describe("a released client", () => {
  test("whose pending query then times out is closed at its next release, and that query is cancelled", async () => {
    const { server, pool, hold } = setUp({ max: 1, query_timeout: 50 });
    const [client] = await hold();
    client.query(SQL.hang).catch(ignore);
    client.release();
    await advance(75);
    expect([counts(pool), server.cancels]).toEqual([[1, 1, 0], []]);
    (await hold())[0].release();
    await advance(15);
    expect([counts(pool), server.cancels]).toEqual([[0, 0, 0], [1]]);
  });

  test.each([{}, { pipeline: true }])(
    "with %j is lent again at once, and the next borrower's query runs behind what it has pending",
    async (config) => {
      const { pool, hold } = setUp({ max: 1, ...config });
      const [client] = await hold();
      client.query(SQL.insert(1, 20));
      const read = track(pool.query(SQL.read));
      client.removeAllListeners().release();
      expect(counts(pool)).toEqual([1, 0, 0]);
      await advance(21);
      expect(read.value.rows).toEqual([{ id: 1 }]);
    },
  );

  test("that dies with a query pending gives up its slot", async () => {
    const { server, pool, hold } = setUp();
    const [client] = await hold();
    client.query(SQL.hang).catch(ignore);
    client.release();
    server.killAll();
    await advance(0);
    expect(counts(pool)).toEqual([0, 0, 0]);
  });

  test.each(["before", "after"])("%s end has 5 s for its queries", async (when) => {
    const { pool, hold } = setUp();
    const clients = await hold(2);
    const calls = [SQL.hang, SQL.sleep(4000)].map((text, index) => track(clients[index].query(text)));
    if (when === "before") for (const client of clients) client.release();
    const ended = track(pool.end());
    if (when === "after") for (const client of clients) client.release();
    await advance(4999);
    expect(outcomes([...calls, ended])).toEqual(["pending", "resolved", "pending"]);
    await advance(2);
    expect([ended.state, pool.ended, vi.getTimerCount()]).toEqual(["resolved", true, 0]);
  });

  test("but a lent one has no such limit, nor one of a pool that is open", async () => {
    const [ending, open] = [setUp(), setUp()];
    const [[lent], [released]] = [await ending.hold(), await open.hold()];
    const calls = [lent, released].map((client) => track(client.query(SQL.sleep(8000))));
    released.release();
    ending.pool.end();
    await advance(7000);
    lent.release();
    await advance(1000);
    expect(outcomes(calls)).toEqual(["resolved", "resolved"]);
  });

  test("left in a transaction is closed and reported: by the event, or else by one warning", async () => {
    const warn = vi.spyOn(process, "emitWarning").mockImplementation(ignore);
    const [heard, unheard, allowed] = [setUp(), setUp(), setUp({ allowOpenTransactions: true })];
    const reports = record(heard.pool, "openTransaction");
    for (const { hold } of [heard, unheard, allowed])
      for (const client of await hold(2)) client.query("begin", () => client.release());
    await advance(30);
    expect([reports.length, warn.mock.calls]).toEqual([
      2,
      [[expect.stringMatching(/inside a transaction.*Send COMMIT/), { code: "POOLS_TS_OPEN_TRANSACTION" }]],
    ]);
    expect([heard, unheard, allowed].map(({ pool }) => pool.idleCount)).toEqual([0, 0, 2]);
  });

  test("of an older pg, which does not tell its status, is known to be in a transaction too", async () => {
    const { pool, hold } = setUp({ onConnect: (client) => (client.getTransactionStatus = undefined) });
    const reports = record(pool, "openTransaction");
    const [first, second] = await hold(2);
    await Promise.all([first.query("begin"), advance(1)]);
    for (const client of [first, second]) client.release();
    expect([reports, pool.idleCount]).toEqual([[[first]], 1]);
  });

  test("cannot be released again", async () => {
    const [client] = await setUp().hold();
    client.release();
    expect(client.release).toThrow(
      expect.objectContaining({
        code: "POOL_MISUSE",
        message: expect.stringMatching(/^Release called on client/),
      }),
    );
  });
});

describe("a client that dies", () => {
  test.each([
    ["is killed", ({ server }) => server.killAll(), 1],
    ["is ended by its borrower", (_, client) => client.end(), 0],
  ])("frees its slot if it is lent and %s, and can still be released", async (_, kill, logged) => {
    const log = vi.fn();
    const context = setUp({ max: 1, log });
    const [errors, releases] = ["error", "release"].map((event) => record(context.pool, event));
    const [client] = await context.hold();
    kill(context, client.removeAllListeners());
    const calls = context.queries(1);
    await advance(20);
    client.release(BUG);
    expect([outcomes(calls), errors, releases.at(-1), counts(context.pool)]).toEqual([
      ["resolved"],
      [],
      [BUG, client],
      [1, 1, 0],
    ]);
    expect(log.mock.calls.filter(([text]) => text === "lent client lost its connection")).toHaveLength(
      logged,
    );
  });

  test("frees it once if it is released at once, and its borrower hears of the error", async () => {
    const { server, pool, hold } = setUp();
    const [client] = await hold();
    const seen = [];
    client.on("error", () => [seen.push(pool.totalCount), client.release()]);
    server.killAll();
    await advance(5);
    expect([seen, counts(pool)]).toEqual([[1], [0, 0, 0]]);
  });

  test("frees it if it dies on its way to the borrower", async () => {
    const { pool, hold } = setUp({ max: 1 });
    const [client] = await hold();
    pool.connect();
    client.release();
    client.emit("error", BUG);
    await advance(5);
    expect(pool.totalCount).toBe(0);
  });

  test("is reported once if it is idle, with the client hidden in the error", async () => {
    const { pool, hold } = setUp();
    const errors = record(pool, "error");
    const [client, ended] = await hold(2);
    for (const it of [client, ended]) it.release();
    ended.end();
    for (const message of ["first", "second"]) client.emit("error", new Error(message));
    await advance(5);
    expect(errors.map(([error, it]) => [error.message, Object.keys(error), error.client === it])).toEqual([
      ["first", [], true],
    ]);
    expect(counts(pool)).toEqual([0, 0, 0]);
  });

  test("is not lent if its end has begun", async () => {
    const { pool, hold } = setUp();
    const [client] = await hold();
    client.release();
    client.end();
    const next = track(pool.connect());
    await advance(20);
    expect([next.state, next.value === client]).toEqual(["resolved", false]);
  });
});

describe("closing", () => {
  test("a silent client keeps its slot for 100 ms", async () => {
    const { server, pool, hold, queries } = setUp({ max: 1 });
    const removed = record(pool, "remove");
    const [client] = await hold();
    server.silenceAll();
    client.release(true);
    queries(1);
    await advance(99);
    expect([server.connects, removed]).toEqual([1, []]);
    await advance(1);
    expect([server.connects, removed.length, server.open.size]).toEqual([2, 1, 0]);
  });

  test.each([throwing(BUG), hang])("a pool.close that fails leaves no socket", async (close) => {
    const { server, pool, hold } = setUp({ pool: { close: vi.fn(close), closeTimeout: 50 } });
    const errors = record(pool.native, "destroyError");
    (await hold())[0].release(true);
    await advance(53);
    expect([errors.length, server.open.size]).toEqual([1, 0]);
  });

  test("with allowExitOnIdle only an idle client lets the process end", async () => {
    for (const allowExitOnIdle of [true, false]) {
      const { server, pool, hold } = setUp({ allowExitOnIdle, pool: { minIdle: 1, capacity: 1 } });
      await advance(20);
      const [socket] = server.open;
      const seen = [socket.isReferenced];
      const [client] = await hold();
      seen.push(socket.isReferenced);
      client.release();
      seen.push(socket.isReferenced);
      pool.end();
      expect([...seen, socket.isReferenced]).toEqual([!allowExitOnIdle, true, !allowExitOnIdle, true]);
    }
  });
});

test("a listener's exception costs the pool nothing", async () => {
  const uncaught = catchUncaught();
  const { pool, queries } = setUp({ max: 1 });
  for (const event of ["connect", "acquire", "release"]) pool.on(event, throwing(BUG));
  queries(2);
  await advance(20);
  expect([uncaught, counts(pool)]).toEqual([Array(5).fill(BUG), [1, 1, 0]]);
});

test("a probe and a keep-alive make a round trip, and a loan makes none", async () => {
  const { server, pool, hold } = setUp({ pool: { keepAlive: 1000 } });
  const query = vi.spyOn(server.Client.prototype, "query");
  for (let loan = 0; loan < 2; loan++) (await hold())[0].release();
  expect(query).not.toHaveBeenCalled();
  await Promise.all([pool.probe(), advance(1)]);
  (await hold())[0].release();
  await advance(1000);
  expect(query.mock.calls).toEqual([["select 1"], ["select 1"]]);
});

test("a client that is released with an error is logged as removed, and closes without one", async () => {
  const log = vi.fn();
  const { pool, hold } = setUp({ log });
  const failures = record(pool.native, "destroyError");
  (await hold())[0].release(true);
  await advance(5);
  expect([log.mock.calls.at(-1), failures]).toEqual([["remove client"], []]);
});

test("a listener for openTransaction takes the place of the warning", async () => {
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(ignore);
  const { pool, queries } = setUp();
  const reports = record(pool, "openTransaction");
  queries(1, "begin");
  await advance(30);
  expect([reports.length, warn.mock.calls]).toEqual([1, []]);
});

test("without allowExitOnIdle, a client that its program has unreferenced stays so", async () => {
  const { server, hold } = setUp({ onConnect: (client) => client.unref() });
  await hold();
  expect([...server.open].map(({ isReferenced }) => isReferenced)).toEqual([false]);
});

test("a listener may delete or replace the client in an idle one's error", async () => {
  const { server, pool, queries } = setUp();
  const errors = record(pool, "error");
  queries(1);
  await advance(20);
  server.killAll();
  await advance(1);
  expect(Object.getOwnPropertyDescriptor(errors[0][0], "client")).toMatchObject({
    configurable: true,
    writable: true,
  });
});
