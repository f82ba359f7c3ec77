// The corners of pg.Pool's order of service, each as a fixed program beside the twin's drawn ones.
import { AsyncLocalStorage } from "node:async_hooks";
import { EventEmitter } from "node:events";
import { describe, expect, test, vi } from "vitest";
import { readClock } from "../../src/internal/clock.js";
import { Deadlines } from "../../src/internal/deadlines.js";
import { cancelQuery } from "../../src/pg/cancel.js";
import { Session } from "../../src/pg/session.js";
import { advance, hang, settle, throwing, track, useFakeTimers } from "../support/async.js";
import { record } from "../support/server.js";
import { counts, outcomes, setUp } from "./set-up.js";
import { SQL } from "./stand-in.js";

useFakeTimers();

const BUG = new Error("bug");
const connects = (pool, count) => Array.from({ length: count }, () => track(pool.connect()));
const pids = (calls) => calls.map(({ value }) => value?.processID);

function eventsOf(pool) {
  const seen = [];
  for (const event of ["connect", "acquire", "release", "remove"]) pool.on(event, () => seen.push(event));
  return seen;
}

describe("a caller who finds a client idle", () => {
  test("waits a tick, counted as waiting, and gets one that is released meanwhile", async () => {
    const { pool, hold } = setUp();
    const clients = await hold(4);
    clients[0].release();
    const calls = connects(pool, 3);
    expect([counts(pool), pool._pendingQueue.length]).toEqual([[4, 1, 3], 3]);
    clients[1].release();
    expect([counts(pool), pool._pendingQueue.length]).toEqual([[4, 1, 2], 2]);
    clients[2].release();
    await settle();
    expect(pids(calls)).toEqual([2, 3, 1]);
  });

  test.each([
    ["is passed by a nested caller for whom there is room", 3, ["first", "nested", "second"]],
    ["is not passed in a full pool", 1, ["first", "second", "nested"]],
  ])("%s", async (_, max, order) => {
    const { pool, hold } = setUp({ max });
    (await hold())[0].release();
    const served = [];
    const serve = (name) => (error, client, done) => [served.push(name), setTimeout(done, 20)];
    pool.connect((...results) => [serve("first")(...results), pool.connect(serve("nested"))]);
    pool.connect(serve("second"));
    await advance(100);
    expect(served).toEqual(order);
  });

  test("is served by end, and refused with pg's text if native is closed", async () => {
    const [ended, closed] = [setUp(), setUp()];
    for (const { hold } of [ended, closed]) (await hold())[0].release();
    const calls = [...ended.queries(2), ...closed.queries(1)];
    ended.pool.end();
    closed.pool.native.close();
    await advance(20);
    expect(calls.map(({ state, error }) => error?.message ?? state)).toEqual([
      "resolved",
      "resolved",
      "Cannot use a pool after calling end on the pool",
    ]);
  });

  test("has it validated in its own context, also if another's release admits it", async () => {
    const [storage, seen] = [new AsyncLocalStorage(), []];
    const { pool, hold } = setUp({ pool: { validate: () => void seen.push(storage.getStore()) } });
    const clients = await hold(2);
    clients[0].release();
    storage.run("caller", () => pool.connect());
    clients[1].release();
    expect(seen).toEqual(["caller"]);
  });
});

describe("options.max", () => {
  test("raised beside a queue makes room for as many newcomers, and for the queue only as clients go", async () => {
    const { server, pool, hold } = setUp({ max: 1 });
    const [client] = await hold();
    const waiters = connects(pool, 3);
    pool.options.max = 3;
    const [newcomer] = connects(pool, 1);
    await advance(20);
    expect([pids([newcomer, ...waiters]), await pool.native.tryGet()]).toEqual([
      [2, undefined, undefined, undefined],
      null,
    ]);
    client.release(true);
    await advance(20);
    expect(pids(waiters)).toEqual([3, undefined, undefined]);
    connects(pool, 2);
    newcomer.value.release(true);
    await advance(20);
    expect([pids(waiters), server.connects]).toEqual([[3, 5, undefined], 5]);
  });

  test("raised with no queue holds nothing back from a later one", async () => {
    const { pool, hold } = setUp({ max: 1, pool: { maxConcurrentCreates: 1 } });
    await hold();
    pool.options.max = 4;
    const calls = connects(pool, 3);
    await advance(40);
    expect(pids(calls)).toEqual([2, 3, 4]);
  });

  test.each([
    ["before", [2, 3]],
    ["after", [undefined, undefined]],
  ])("raised %s end gives the queue the clients %j", async (when, served) => {
    const { pool, hold } = setUp({ max: 1 });
    await hold();
    const calls = connects(pool, 2);
    if (when === "before") pool.options.max = 3;
    pool.end();
    pool.options.max = 3;
    // Has the pool look at its slots again.
    track(pool.native.get());
    await advance(20);
    expect(pids(calls)).toEqual(served);
  });

  test("lowered closes no client, and takes each slot as it empties", async () => {
    const { server, pool, hold } = setUp({ max: 3 });
    const clients = await hold(3);
    const sizes = record(pool.native, "resize");
    pool.options.max = 1;
    const calls = connects(pool, 2);
    clients[0].release();
    for (const client of clients.slice(1)) await Promise.all([client.release(true), advance(20)]);
    expect([pids(calls), server.connects, sizes]).toEqual([
      [1, undefined],
      3,
      [
        [2, 3],
        [1, 2],
      ],
    ]);
  });
});

test("a lifetime counts the time of verify, as in pg", async () => {
  const { pool, queries } = setUp({ maxLifetimeSeconds: 0.1, verify: (_, done) => setTimeout(done, 60) });
  queries(1);
  await advance(108);
  expect(pool.idleCount).toBe(1);
  await advance(2);
  expect(pool.idleCount).toBe(0);
});

test("min counts a client that is connecting", async () => {
  const { server, pool, hold } = setUp({ min: 1, idleTimeoutMillis: 100 });
  const [client] = await hold();
  server.connectTime = 500;
  pool.connect();
  client.release();
  await advance(100);
  expect([counts(pool), pool.expiredCount]).toEqual([[1, 0, 0], 0]);
});

describe("the events of a new client", () => {
  test.each([
    [
      "whose verify fails",
      { verify: (_, done) => done(BUG) },
      (pool) => pool.connect(),
      ["connect", "acquire", "release", "remove"],
    ],
    ["that is verified for nobody", { verify: (_, done) => done() }, (pool) => pool.probe(), ["connect"]],
    ["that is opened for nobody", {}, (pool) => pool.probe(), ["connect"]],
    [
      "whose caller has timed out",
      { pool: { getTimeout: 5 } },
      (pool) => pool.connect(),
      ["connect", "acquire", "release"],
    ],
    ["whose caller through native has timed out", {}, (pool) => pool.native.get({ timeout: 5 }), ["connect"]],
  ])("%s are pg's", async (_, config, call, events) => {
    const { pool } = setUp(config);
    const seen = eventsOf(pool);
    track(call(pool));
    await advance(20);
    expect(seen).toEqual(events);
  });

  test("count no use if its caller came through native and has gone", async () => {
    const { pool } = setUp({ maxUses: 1 });
    track(pool.native.get({ timeout: 5 }));
    await advance(20);
    expect(counts(pool)).toEqual([1, 1, 0]);
  });
});

describe("a failed connect", () => {
  test("that is hidden keeps its caller's place in the queue", async () => {
    const { server, pool, hold } = setUp({ max: 3 });
    const [client] = await hold();
    client.query(SQL.sleep(500));
    server.state = "down";
    const calls = connects(pool, 2);
    await advance(15);
    expect(pool._pendingQueue).toHaveLength(pool.waitingCount);
    for (const ms of [7, 500]) await advance(ms);
    client.release();
    await settle();
    expect(pids(calls)).toEqual([1, undefined]);
  });

  test.each([
    ["throws", throwing(BUG), ["ECONNREFUSED", "bug"], "ECONNREFUSED"],
    ["hangs", hang, ["ECONNREFUSED"], "pending"],
  ])("whose retryCreate %s is not tried again", async (_, retryCreate, reported, outcome) => {
    const { server, pool, queries } = setUp({ pool: { retryCreate } });
    const errors = record(pool.native, "createError");
    server.state = "down";
    const calls = queries(1);
    await advance(1000);
    expect([errors.map(([error]) => error.code ?? error.message), outcomes(calls)]).toEqual([
      reported,
      [outcome],
    ]);
  });

  test("at the caller's own timeout is counted as that", async () => {
    const { server, pool, queries } = setUp({ connectionTimeoutMillis: 100 });
    server.state = "hang";
    const calls = queries(1);
    await advance(100);
    expect([outcomes(calls), pool.native.stats().timeouts]).toEqual([["POOL_TIMEOUT"], 1]);
  });

  test("for a certificate that is not trusted is not sat out", async () => {
    const { server, pool, hold, queries } = setUp({ connectionTimeoutMillis: 5000 });
    (await hold())[0].release(true);
    await advance(5);
    const calls = queries(1);
    const error = Object.assign(new Error("expired"), { code: "CERT_HAS_EXPIRED" });
    Object.assign(server.sockets.at(-1), { authorizationError: error.code }).destroy(error);
    await advance(5);
    expect([outcomes(calls), pool.totalCount]).toEqual([[error.code], 0]);
  });
});

test("a connect whose caller has gone does not queue it again when it is overdue", async () => {
  const { server, pool, hold } = setUp();
  const [client] = await hold();
  server.state = "hang";
  const controller = new AbortController();
  track(pool.native.get({ signal: controller.signal }));
  controller.abort();
  await advance(1000);
  client.release();
  expect([counts(pool), pool.native.stats().pending]).toEqual([[2, 1, 0], 0]);
});

test("a client that arrives for a caller who has taken another is closed as late", async () => {
  const { server, pool, hold } = setUp();
  const [client] = await hold();
  const closed = record(pool.native, "destroy");
  server.connectTime = 1100;
  pool.connect();
  client.release();
  await advance(1100);
  expect(closed.map(([, reason]) => reason)).toEqual(["late"]);
});

test("pool.validate checks a client on its way from one caller to the next, and the idle ones together once one hangs", async () => {
  const validate = vi.fn(() => true);
  const { pool, hold } = setUp({ max: 3, pool: { validate, checkTimeout: 100 } });
  const clients = await hold(3);
  const [next] = connects(pool, 1);
  clients[0].release();
  await settle();
  expect([next.value.processID, validate.mock.calls.length]).toEqual([1, 1]);
  for (const client of clients) client.release();
  validate.mockImplementation(hang);
  track(pool.probe());
  await advance(100);
  expect(validate).toHaveBeenCalledTimes(4);
});

test("a caller through native has a place in _pendingQueue, and no loan has a stack without leakThreshold", async () => {
  const { pool, hold } = setUp({ max: 1, pool: { loanTimeout: 1000 } });
  await hold();
  track(pool.native.get());
  expect([pool._pendingQueue, pool.native.loans()[0].stack]).toEqual([
    [{ callback: expect.any(Function) }],
    undefined,
  ]);
});

test("a goodbye that is answered after its time frees one slot, and emits one remove", async () => {
  const { server, pool, hold } = setUp({ max: 1 });
  const seen = eventsOf(pool);
  const [client] = await hold();
  server.goodbyeTime = 150;
  client.release(true);
  await advance(200);
  expect([seen, pool.native.available]).toEqual([["connect", "acquire", "release", "remove"], 1]);
});

test("an evicted client that was released with a query pending gets 5 s, leaves no timer and frees one slot", async () => {
  const { pool, hold } = setUp({ max: 2, idleTimeoutMillis: 0 });
  const [pending, lent] = await hold(2);
  pending.query(SQL.hang).catch(() => {});
  pending.release();
  for (const client of [pending, lent]) pool.native.evict(client, { force: true });
  await advance(4999);
  expect(pool.native.available).toBe(1);
  await advance(20);
  expect([counts(pool), pool.native.available, vi.getTimerCount()]).toEqual([[0, 0, 0], 2, 0]);
});

describe("a request to cancel", () => {
  function send(settings, client = { connection: { stream: {} }, host: "db", processID: 7, secretKey: 9 }) {
    const sent = [];
    const connection = Object.assign(new EventEmitter(), {
      stream: { destroy() {} },
      connect: () => sent.push("connect"),
      requestSsl: () => sent.push("requestSsl"),
      cancel: (...key) => sent.push(`cancel ${key}`),
      ...settings,
    });
    cancelQuery(
      { client },
      () => ({ connection }),
      new Deadlines(),
      () => sent.push("done"),
    );
    for (const event of ["connect", "sslconnect", "end"]) connection.emit(event, sent.push(`on ${event}`));
    return sent.join(", ");
  }

  test.each([
    [{}, "connect, on connect, cancel 7,9, on sslconnect, on end, done"],
    [{ ssl: true }, "connect, on connect, requestSsl, on sslconnect, cancel 7,9, on end, done"],
    [{ ssl: true, sslNegotiation: "direct" }, "connect, on connect, on sslconnect, cancel 7,9, on end, done"],
  ])("with %j sends the key only once the connection is as safe as the client's", (settings, sent) => {
    expect(send(settings)).toBe(sent);
  });

  const stream = {};
  test.each([
    ["has no socket", { host: "db", processID: 7 }],
    ["has no key", { host: "db", connection: { stream: {} }, processID: null }],
    ["would share its socket with it", { host: "db", connection: { stream }, processID: 7 }],
  ])("is not made for a client that %s", (_, client) => {
    expect(send({ stream }, client)).toBe("done, on connect, on sslconnect, on end");
  });
});

test("a client without a connection of pg's own is revoked through its error event, and has all its queries watched", async () => {
  const client = Object.assign(new EventEmitter(), { query: () => Promise.reject({ code: "25006" }) });
  const session = new Session(client, () => {});
  await client.query("insert").catch(() => {});
  session.revoke(BUG);
  expect([session.failure, session.errors.foundReadOnly, session.openedAt]).toEqual([BUG, true, readClock()]);
});

test("a caller who comes while the queue is being given slots takes none of them", async () => {
  const { server, pool, hold } = setUp({ max: 1, pool: { maxCap: 3 } });
  await hold();
  const calls = connects(pool, 2);
  const { connect } = server.Client.prototype;
  vi.spyOn(server.Client.prototype, "connect").mockImplementationOnce(function (...args) {
    calls.push(track(pool.connect()));
    return connect.apply(this, args);
  });
  pool.native.setCapacity(3);
  await advance(30);
  expect(calls.map(({ state }) => state)).toEqual(["resolved", "resolved", "pending"]);
});
