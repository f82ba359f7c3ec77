import { AsyncLocalStorage } from "node:async_hooks";
import pg from "pg";
import { describe, expect, test, vi } from "vitest";
import { advance, hang, sleep, throwing, track, useFakeTimers } from "../support/async.js";
import { record } from "../support/server.js";
import { counts, outcomes, setUp } from "./set-up.js";
import { SQL } from "./stand-in.js";

useFakeTimers();

const BUG = new Error("bug");
const WAIT_TIMEOUT = "timeout exceeded when trying to connect";
const CONNECT_TIMEOUT = "Connection terminated due to connection timeout";

/** A pool that has connected, and has no client left. */
async function setUpConnected(config) {
  const context = setUp({ connectionTimeoutMillis: 5000, ...config });
  (await context.hold())[0].release(true);
  await advance(10);
  return context;
}

describe("a failed connect", () => {
  test("fails one caller, and the next connect follows without a pause", async () => {
    const { server, queries } = setUp({ max: 2 });
    server.state = "down";
    const calls = queries(6);
    await advance(10);
    expect(outcomes(calls).filter((it) => it !== "pending")).toEqual(["ECONNREFUSED", "ECONNREFUSED"]);
    await advance(20);
    expect([new Set(calls.map(({ error }) => error)).size, server.connects]).toEqual([6, 6]);
  });

  test("fails the caller whom it leaves without one, not one whose own is running", async () => {
    const { server, queries } = setUp();
    const [first] = queries(1);
    await advance(1);
    Object.assign(server, { state: "down", connectTime: 2 });
    const [second] = queries(1);
    await advance(20);
    expect(outcomes([first, second])).toEqual(["resolved", "ECONNREFUSED"]);
  });

  test("spares a caller who came after it began", async () => {
    const { server, queries } = setUp({ max: 1, connectionTimeoutMillis: 100 });
    server.state = "hang";
    const [first] = queries(1);
    await advance(50);
    server.state = "up";
    const [second] = queries(1);
    await advance(70);
    expect([first.error.message, second.state]).toEqual([CONNECT_TIMEOUT, "resolved"]);
  });

  test("is not hidden by a client that is merely held", async () => {
    const { server, hold, queries } = setUp();
    await hold();
    server.state = "down";
    const calls = queries(1);
    await advance(10);
    expect(outcomes(calls)).toEqual(["ECONNREFUSED"]);
  });

  test.each([
    ["released a client", 1000, (client, pool) => [client.release(), pool.connect()]],
    ["runs a query that hangs", 10_000, (client) => client.query(SQL.hang)],
  ])("is hidden, with backoff, while another caller has just %s: for %i ms", async (_, ms, act) => {
    const { server, pool, hold, queries } = setUp();
    act((await hold())[0], pool);
    server.state = "28P01";
    const calls = queries(1);
    await advance(ms - 1);
    expect(outcomes(calls)).toEqual(["pending"]);
    expect(server.connects).toBeLessThan(ms / 50 + 10);
    await advance(130);
    expect(outcomes(calls)).toEqual(["28P01"]);
  });

  test.each([
    ["has died", (client) => client.emit("error", BUG)],
    ["has met query_timeout", () => advance(5)],
  ])("is not hidden by a busy client that %s", async (_, act) => {
    const { server, hold, queries } = setUp({ query_timeout: 5 });
    const [client] = await hold();
    track(client.query({ text: SQL.hang, query_timeout: act.length === 0 ? 5 : 1000 }));
    await act(client);
    server.state = "down";
    const calls = queries(1);
    await advance(10);
    expect(outcomes(calls)).toEqual(["ECONNREFUSED"]);
  });

  test("is hidden for as long as a busy client keeps coming back", async () => {
    const { server, queries } = setUp();
    queries(1, SQL.sleep(4000));
    await advance(15);
    server.limit = 1;
    const calls = queries(5, SQL.sleep(4000));
    await advance(25_000);
    expect(new Set(outcomes(calls))).toEqual(new Set(["resolved"]));
  });

  test("that was hidden holds up no newcomer once the queue has gone", async () => {
    const { server, queries } = await setUpConnected();
    server.state = "down";
    queries(1);
    await advance(5000);
    server.state = "up";
    const calls = queries(1);
    await advance(11);
    expect(outcomes(calls)).toEqual(["resolved"]);
  });

  test.each([
    [true, "pending"],
    [false, "ECONNREFUSED"],
  ])("is left to pool.retryCreate, which says %s", async (answer, outcome) => {
    const { server, queries } = setUp({ pool: { retryCreate: async () => answer } });
    server.state = "down";
    const calls = queries(1);
    await advance(100);
    expect(outcomes(calls)).toEqual([outcome]);
  });
});

describe("with connectionTimeoutMillis", () => {
  test.each(["down", "57P03"])(
    "a server that is %s is waited for, and is the cause of a timeout",
    async (state) => {
      const { server, queries } = await setUpConnected();
      server.state = state;
      const [early] = queries(1);
      await advance(4000);
      const [late] = queries(1);
      await advance(1000);
      expect(early.error).toMatchObject({
        message: WAIT_TIMEOUT,
        cause: { code: state === "down" ? "ECONNREFUSED" : state },
      });
      expect(server.connects).toBeLessThan(40);
      server.state = "up";
      await advance(1020);
      expect(late.state).toBe("resolved");
    },
  );

  test("but not by a pool that has never connected", async () => {
    const { server, queries } = setUp({ connectionTimeoutMillis: 5000 });
    server.state = "down";
    const calls = queries(1);
    await advance(10);
    expect(outcomes(calls)).toEqual(["ECONNREFUSED"]);
  });

  test.each([
    ["28P01", ({ server }) => (server.state = "28P01")],
    ["28000", ({ server }) => (server.state = "28000")],
    ["3D000", ({ server }) => (server.state = "3D000")],
    ["bug", ({ pool }) => (pool.options.password = throwing(BUG))],
    ["Password must be a string", ({ pool }) => (pool.options.password = () => 5)],
    ["bug", ({ pool }) => (pool.options.onConnect = throwing(BUG))],
  ])("%s comes at once", async (outcome, breakIt) => {
    const context = await setUpConnected({ password: () => "secret" });
    context.server.asksPassword = true;
    breakIt(context);
    const calls = context.queries(1);
    await advance(12);
    expect([outcomes(calls), context.server.open.size]).toEqual([[outcome], 0]);
  });

  test("a connection that dies under onConnect is tried again", async () => {
    const { server, pool, queries } = await setUpConnected({ password: () => "secret" });
    server.asksPassword = true;
    pool.options.onConnect = (client) => client.query(SQL.sleep(20));
    const calls = queries(1);
    await advance(15);
    server.killAll();
    await advance(200);
    expect(outcomes(calls)).toEqual(["resolved"]);
  });

  test("a refusal that was hidden until the timeout is given as pg's error, a copy to each", async () => {
    const { server, hold, queries } = setUp({ connectionTimeoutMillis: 500 });
    (await hold())[0].query(SQL.hang);
    server.state = "28P01";
    const calls = queries(2);
    await advance(500);
    expect(calls[0].error).not.toBe(calls[1].error);
    for (const { error } of calls) {
      expect(error).toBeInstanceOf(pg.DatabaseError);
      expect(error).toMatchObject({ code: "28P01", name: "error", message: "error 28P01" });
    }
  });

  test("a full pool and a connect that hangs have their own texts", async () => {
    const { server, pool, hold, queries } = setUp({ max: 2, connectionTimeoutMillis: 100 });
    const failures = record(pool.native, "createError");
    await hold();
    server.state = "hang";
    const calls = queries(2);
    await advance(100);
    expect(calls.map(({ error }) => [error.code, error.message])).toEqual([
      ["POOL_TIMEOUT", CONNECT_TIMEOUT],
      ["POOL_TIMEOUT", WAIT_TIMEOUT],
    ]);
    expect(failures).toMatchObject([[{ code: "POOL_CREATE_TIMEOUT", message: CONNECT_TIMEOUT }]]);
  });

  test.each([
    ["onConnect", () => sleep(450)],
    ["verify", (_, done) => sleep(450).then(() => done())],
  ])("%s is not counted, for as many callers as had room", async (hook, work) => {
    const { pool, queries } = setUp({ max: 2, connectionTimeoutMillis: 100, [hook]: work });
    const calls = queries(3);
    await advance(470);
    expect([outcomes(calls), pool.native.stats().timeouts]).toEqual([
      ["resolved", "resolved", "POOL_TIMEOUT"],
      1,
    ]);
  });

  test("another's onConnect that hangs keeps nobody past the timeout", async () => {
    const { server, pool, hold, queries } = setUp({ max: 3, connectionTimeoutMillis: 100 });
    const [client] = await hold();
    pool.options.onConnect = hang;
    queries(1);
    await advance(20);
    client.release(false);
    await advance(100);
    await pool.connect().then((held) => held.release(true));
    server.state = "down";
    const calls = queries(1);
    await advance(100);
    expect(outcomes(calls)).toEqual(["POOL_TIMEOUT"]);
  });
});

describe("a connect that hangs", () => {
  test("gets no other beside it for the same caller, and holds up no newcomer", async () => {
    const { server, pool, hold, queries } = setUp();
    const [client] = await hold();
    server.state = "hang";
    track(pool.connect());
    await advance(5000);
    expect(server.connects).toBe(2);
    client.release();
    server.state = "up";
    const calls = queries(1);
    await advance(11);
    expect(outcomes(calls)).toEqual(["resolved"]);
  });

  test.each(["connect", "onConnect"])("in %s is dropped by end, once nobody waits for it", async (where) => {
    const { server, pool, hold, queries } = setUp(where === "connect" ? {} : { pool: { getTimeout: 500 } });
    const [client] = await hold();
    if (where === "connect") server.state = "hang";
    else pool.options.onConnect = hang;
    queries(1);
    await advance(1000);
    client.release();
    const ended = track(pool.end());
    await advance(5);
    expect([ended.state, server.open.size]).toEqual(["resolved", 0]);
  });

  test("is bounded by pool.createTimeout, and its caller gets pg's text", async () => {
    const { pool } = setUp({ onConnect: hang, pool: { createTimeout: 50 } });
    const call = track(pool.connect());
    await advance(50);
    expect(call.error).toMatchObject({
      code: "POOL_CREATE_TIMEOUT",
      message: CONNECT_TIMEOUT,
      cause: expect.any(Error),
    });
  });
});

describe("the hooks", () => {
  test("run in the context of a caller who is waiting", async () => {
    const [storage, seen] = [new AsyncLocalStorage(), []];
    const note = () => void seen.push(storage.getStore());
    const { pool } = setUp({ onConnect: note, verify: (_, done) => done(note()) });
    for (const name of ["a", "b"]) {
      storage.run(name, () => pool.connect());
      await advance(20);
    }
    expect(seen).toEqual(["a", "a", "b", "b"]);
  });

  test.each([
    ["passes an error", (_, done) => done(BUG), "bug"],
    ["releases with an error", (client) => client.release(BUG), "bug"],
    ["releases with true", (client) => client.release(true), "Connection terminated"],
    ["ends the client", (client, done) => client.end(done), "Connection terminated"],
    ["meets a connection error", (client, done) => [client.emit("error", BUG), done()], "bug"],
  ])("a verify that %s fails the caller, and the client is removed", async (_, verify, outcome) => {
    const { server, pool, queries } = setUp({ verify });
    const events = ["connect", "remove"].map((event) => record(pool, event));
    const calls = queries(1);
    await advance(20);
    expect([outcomes(calls), events.map(({ length }) => length), server.open.size, counts(pool)]).toEqual([
      [outcome],
      [1, 1],
      0,
      [0, 0, 0],
    ]);
  });

  test("a client whose onConnect fails is never announced", async () => {
    const log = vi.fn();
    const { pool, queries } = setUp({ onConnect: throwing(BUG), log });
    const events = ["connect", "remove"].map((event) => record(pool, event));
    queries(1);
    await advance(20);
    expect([events, log.mock.calls]).toEqual([
      [[], []],
      [["connecting new client"], ["new client connected"], ["client failed to connect", BUG]],
    ]);
  });
});

describe("the pause while a restart is sat out", () => {
  test.each([
    [400, 100],
    [40_000, 1000],
  ])("with a timeout of %i grows to %i ms", async (connectionTimeoutMillis, longest) => {
    vi.spyOn(Math, "random").mockReturnValue(0);
    const { server, pool, queries } = await setUpConnected({ connectionTimeoutMillis });
    const failures = [];
    pool.native.on("createError", () => failures.push(performance.now()));
    server.state = "down";
    for (let step = 0; step < 100; step++) {
      queries(1);
      await advance(connectionTimeoutMillis / 4);
    }
    expect(failures.at(-1) - failures.at(-2)).toBeCloseTo(longest, -1.5);
  });
});

describe("a failure that may pass", () => {
  test.each([
    [
      "with a password function that gives one",
      { password: () => "secret" },
      { state: "57P03", asksPassword: true },
      50,
      200,
    ],
    ["after pool.createTimeout", { pool: { createTimeout: 50 } }, { state: "hang" }, 60, 500],
  ])("is sat out %s", async (_, config, fault, lasts, servedWithin) => {
    const { server, queries } = await setUpConnected(config);
    Object.assign(server, fault);
    const calls = queries(1);
    await advance(lasts);
    server.state = "up";
    await advance(servedWithin);
    expect(outcomes(calls)).toEqual(["resolved"]);
  });

  test("but not with pg-native, whose errors cannot be told apart", async () => {
    const { server, queries } = await setUpConnected();
    server.Client.prototype.native = {};
    server.state = "down";
    const calls = queries(1);
    await advance(10);
    expect(outcomes(calls)).toEqual(["ECONNREFUSED"]);
  });
});

test("pool.maxConcurrentCreates bounds the connects", async () => {
  const { server, queries } = setUp({ pool: { maxConcurrentCreates: 2 } });
  queries(5);
  await advance(5);
  expect(server.connects).toBe(2);
});

test("a caller for whom there was no room times out, though another's client is in onConnect", async () => {
  const { pool } = setUp({ max: 1, connectionTimeoutMillis: 100, onConnect: () => sleep(300) });
  const first = track(pool.connect());
  await advance(50);
  const second = track(pool.connect());
  await advance(100);
  expect(outcomes([first, second])).toEqual(["pending", "POOL_TIMEOUT"]);
});

test("a caller who found room that others then took gets the text of a full pool", async () => {
  const { pool, hold } = setUp({ max: 2, connectionTimeoutMillis: 100 });
  await hold();
  const calls = [track(pool.connect()), track(pool.connect())];
  await advance(100);
  expect(calls[1].error.message).toBe(WAIT_TIMEOUT);
});

test("verify may release its client without an error", async () => {
  const verify = (client, done) => {
    client.release();
    setTimeout(done, 5);
  };
  const calls = setUp({ verify }).queries(1);
  await advance(20);
  expect(outcomes(calls)).toEqual(["resolved"]);
});

test("a caller who has been served lends its context to no later connect", async () => {
  const storage = new AsyncLocalStorage();
  const contexts = [];
  const { pool } = setUp({ onConnect: () => contexts.push(storage.getStore()) });
  await Promise.all([storage.run("served", () => pool.connect()), advance(10)]);
  await Promise.all([pool.native.get(), advance(30)]);
  expect(contexts).toEqual(["served", undefined]);
});

test("a caller stays with its own client through onConnect, and one without room takes the next to be free", async () => {
  const { pool, hold } = setUp({ max: 2, connectionTimeoutMillis: 100 });
  const [client] = await hold();
  pool.options.onConnect = hang;
  const calls = [track(pool.connect()), track(pool.connect())];
  await advance(50);
  client.release();
  await advance(50);
  expect(outcomes(calls)).toEqual(["pending", "resolved"]);
});
