// Who gets which client, and what the pool does with a client that it cannot lend.
import { AsyncLocalStorage } from "node:async_hooks";
import pg from "pg";
import { describe, expect, test, vi } from "vitest";
import { Pool } from "../../src/pg/index.js";
import { advance, catchUncaught, hang, settle, sleep, track, useFakeTimers } from "../support/async.js";
import { record } from "../support/server.js";
import { counts, outcomes, setUp } from "./set-up.js";
import { SQL } from "./stand-in.js";

useFakeTimers();

const ignore = () => {};

test("each request runs on the client that its own onConnect has set up, also if it had to queue", async () => {
  const storage = new AsyncLocalStorage();
  const { pool } = setUp({ max: 2, maxUses: 1, onConnect: (client) => (client.tenant = storage.getStore()) });
  const seen = [];
  const note = (error, client, done) => [seen.push([client.tenant, storage.getStore()]), done()];
  for (const tenant of "abcd") storage.run(tenant, () => pool.connect(note));
  storage.run("e", () => pool.native.use(({ tenant }) => seen.push([tenant, "e"])));
  await advance(100);
  expect(seen).toEqual([..."abcde"].map((tenant) => [tenant, tenant]));
});

test("nobody gets the client of a request that timed out, with maxUses: 1", async () => {
  const { pool, server, hold } = setUp({ max: 1, maxUses: 1, connectionTimeoutMillis: 100 });
  const [first] = await hold();
  const late = track(pool.connect());
  await advance(95);
  const next = track(pool.connect());
  first.release();
  await advance(40);
  expect([late.state, next.value.processID, server.connects]).toEqual(["rejected", 3, 3]);
});

describe("a connect that is far overdue", () => {
  test.each([
    ["a second", {}, 10, 1000],
    ["half of connectionTimeoutMillis", { connectionTimeoutMillis: 600 }, 10, 300],
    ["four times the usual", {}, 400, 1600],
  ])(
    "after %s lets its caller take another client, and its own is closed unheard of",
    async (_, config, usual, overdue) => {
      const onConnect = vi.fn();
      const { server, pool } = setUp({ ...config, onConnect });
      const events = ["connect", "remove"].map((event) => record(pool, event));
      server.connectTime = usual;
      const [client] = await Promise.all([pool.connect(), advance(usual)]);
      server.connectTime = overdue + 100;
      const call = track(pool.connect());
      client.release();
      await advance(overdue - 1);
      expect(call.state).toBe("pending");
      await advance(1);
      expect([call.value === client, counts(pool)]).toEqual([true, [2, 0, 0]]);
      await advance(110);
      expect([
        server.open.size,
        counts(pool),
        onConnect.mock.calls.length,
        events.map(({ length }) => length),
      ]).toEqual([1, [1, 0, 0], 1, [1, 0]]);
    },
  );

  test("still serves its caller if no other client comes, who is not counted as waiting meanwhile", async () => {
    const { server, pool, hold } = setUp();
    await hold();
    server.connectTime = 2000;
    const call = track(pool.connect());
    await advance(1500);
    expect([counts(pool), pool._pendingQueue, server.connects]).toEqual([[2, 0, 0], [], 2]);
    await advance(500);
    expect(call.value.processID).toBe(2);
  });

  test("cannot be told in a pool whose connects are all slow", async () => {
    const { server, pool } = setUp();
    server.connectTime = 3000;
    track(pool.query("select 1"));
    await advance(100);
    const call = track(pool.connect());
    await advance(3000);
    expect(call.value.processID).toBe(2);
  });

  test("that reaches verify gives its client back if the caller takes another meanwhile", async () => {
    const { server, pool, hold } = setUp();
    const [client] = await hold();
    const [acquired, released] = ["acquire", "release"].map((event) => record(pool, event));
    server.connectTime = 1100;
    pool.options.verify = (_, done) => sleep(50).then(() => done());
    pool.connect().then((it) => it.release());
    await advance(1120);
    client.release();
    await advance(50);
    expect([acquired.length, released.length, counts(pool)]).toEqual([2, 3, [1, 1, 0]]);
  });
});

test("pool.getTimeout covers the connect and the hooks", async () => {
  const calls = setUp({ onConnect: hang, pool: { getTimeout: 50 } }).queries(1);
  await advance(50);
  expect(outcomes(calls)).toEqual(["POOL_TIMEOUT"]);
});

test("native.tryGet opens a client if nobody waits, and maxWaiters leaves out those for whom there is room", async () => {
  const { server, pool, queries } = setUp({ max: 2, connectionTimeoutMillis: 5000, pool: { maxWaiters: 0 } });
  const [client] = await Promise.all([pool.native.tryGet(), advance(10)]);
  pool.native.discard(client);
  server.state = "down";
  const calls = queries(1);
  await advance(15);
  calls.push(...queries(3));
  await settle();
  expect([await pool.native.tryGet(), outcomes(calls)]).toEqual([
    null,
    ["pending", "pending", "pending", "POOL_QUEUE_FULL"],
  ]);
});

test('with creation: "background", a burst shares the open client, and end waits for a listener\'s query', async () => {
  const { server, pool, hold, queries } = setUp({ pool: { creation: "background" } });
  server.connectTime = 30;
  (await hold())[0].release();
  const setUps = [];
  pool.on("connect", (client) => setUps.push(track(client.query(SQL.sleep(100)))));
  const calls = queries(5);
  await advance(0);
  expect(pool.waitingCount).toBe(3);
  await advance(31);
  const ended = track(pool.end());
  await advance(110);
  expect([server.connects, new Set(outcomes([...calls, ...setUps, ended]))]).toEqual([
    2,
    new Set(["resolved"]),
  ]);
});

test("but for no more than 5 s", async () => {
  const { pool } = setUp({ pool: { minIdle: 1 } });
  pool.on("connect", (client) => client.query(SQL.hang).catch(ignore));
  await advance(20);
  const ended = track(pool.end());
  await advance(4999);
  expect(ended.state).toBe("pending");
  await advance(5);
  expect(ended.state).toBe("resolved");
});

describe("a client that is released with a query pending", () => {
  async function setUpPending(text, config, count = 1) {
    const context = setUp(config);
    const [client, ...others] = await context.hold(count);
    client.query(text).catch(ignore);
    return { ...context, client, others };
  }

  test("counts as idle, and goes to the next caller, so that no other is opened", async () => {
    const { server, pool, client, others } = await setUpPending(SQL.sleep(50), {}, 2);
    others[0].release();
    await advance(1);
    client.release();
    expect([counts(pool), pool._idle.map((it) => it.client)]).toEqual([
      [2, 2, 0],
      [others[0], client],
    ]);
    const calls = [track(pool.connect()), track(pool.connect())];
    await advance(49);
    expect([calls[0].value === client, calls[1].value === others[0], server.connects]).toEqual([
      true,
      true,
      2,
    ]);
  });

  test("is passed over for a client that was released later, but not in a full pool for the first to be free", async () => {
    const { pool, client, others } = await setUpPending(SQL.sleep(50), { max: 3 }, 3);
    client.release();
    await advance(1);
    others[0].release();
    const calls = [track(pool.connect()), track(pool.connect())];
    await advance(1);
    expect(counts(pool)).toEqual([3, 0, 0]);
    others[1].release();
    await advance(48);
    expect(calls.map(({ value }) => [...others, client].indexOf(value))).toEqual([0, 2]);
  });

  test("is not closed for idleness once it has been lent again", async () => {
    const { server, pool, client } = await setUpPending(SQL.hang, { idleTimeoutMillis: 3000 });
    client.release();
    const call = track(pool.connect());
    await advance(60_000);
    expect([call.value === client, counts(pool), server.open.size]).toEqual([true, [1, 0, 0], 1]);
  });

  test("holds up no caller who has room, if it is retired", async () => {
    const { pool, client } = await setUpPending(SQL.sleep(500), { maxUses: 1 });
    client.release();
    const call = track(pool.connect());
    await advance(12);
    expect(call.value.processID).toBe(2);
  });

  test("has ended its loan, so loanTimeout does not reach that query", async () => {
    const { server, client } = await setUpPending(SQL.insert(1, 500), { pool: { loanTimeout: 100 } });
    client.release();
    await advance(500);
    expect([server.table, server.cancels]).toEqual([[1], []]);
  });
});

describe("a query is cancelled on the server", () => {
  test("when its client is closed after query_timeout, and the next in its queue is never sent", async () => {
    const { server, pool, hold } = setUp({ query_timeout: 50 });
    const [client] = await hold();
    const pause = (client.connection.stream.pause = vi.fn());
    client.query(SQL.hang).catch(ignore);
    await advance(60);
    expect(server.cancels).toEqual([]);
    client.release();
    await advance(12);
    expect([
      server.cancels,
      server.open.size,
      pool.native.stats().closing,
      pause.mock.calls.length,
      vi.getTimerCount(),
    ]).toEqual([[1], 0, 0, 1, 0]);
  });

  test.each([
    ["hang", 100],
    ["down", 12],
  ])("by a request that costs the slot little if the server is in the state %s", async (state, ms) => {
    const { server, pool, queries } = setUp({ query_timeout: 50 });
    queries(1, SQL.hang);
    await advance(59);
    server.state = state;
    await advance(1 + ms);
    // The client stays until the cancel has arrived or failed, since a proxy would forget its key.
    expect([server.open.size, pool.native.stats().closing]).toEqual([state === "hang" ? 1 : 0, 0]);
    const sockets = server.sockets;
    await advance(5000);
    expect(sockets.map(({ writable, isReferenced }) => [writable, isReferenced])).toEqual([
      [false, true],
      [false, true],
    ]);
  });

  test("or that cannot be made at all", async () => {
    const { server, pool, queries } = setUp({ query_timeout: 50 });
    queries(1, SQL.hang);
    await advance(20);
    pool.Client = undefined;
    await advance(42);
    expect([server.open.size, pool.native.stats().closing]).toEqual([0, 0]);
  });

  test.each([
    ["a socket's path", { host: "/run/pg", port: 6 }, ["/run/pg/.s.PGSQL.6", undefined]],
    ["a host", { host: "db", port: 6 }, [6, "db"]],
  ])("at the client's own address, if that is %s", async (_, config, address) => {
    const { server, queries } = setUp({ ...config, query_timeout: 50 });
    queries(1, SQL.hang);
    await advance(80);
    expect(server.sockets.map((socket) => socket.address)).toEqual([address, address]);
  });

  test("but not for release(true), after which pg lets the server finish it", async () => {
    const { server, hold } = setUp();
    const [client] = await hold();
    client.query(SQL.sleep(500)).catch(ignore);
    client.release(true);
    await advance(50);
    expect([server.cancels, server.open.size]).toEqual([[], 0]);
  });
});

describe("a revoked client", () => {
  test("behaves as one that has died, and its query is cancelled", async () => {
    const { server, pool, hold, queries } = setUp({ max: 2, pool: { loanTimeout: 100 } });
    const [errors, heard] = [record(pool, "error"), []];
    const [client] = await hold();
    client.on("error", ({ code }) => heard.push(code));
    const calls = [track(client.query(SQL.hang)), ...queries(1, SQL.hang), ...queries(1)];
    await advance(130);
    calls.push(track(client.query("select 1")));
    client.release();
    await advance(0);
    expect(outcomes(calls)).toEqual([
      "POOL_LOAN_TIMEOUT",
      "POOL_LOAN_TIMEOUT",
      "resolved",
      "POOL_LOAN_TIMEOUT",
    ]);
    expect([heard, errors, server.cancels, counts(pool)]).toEqual([
      ["POOL_LOAN_TIMEOUT"],
      [],
      [1, 2],
      [1, 1, 0],
    ]);
  });

  test("that runs nothing is closed without a cancel, and end then resolves", async () => {
    const { server, pool, hold } = setUp();
    await hold();
    const calls = [track(pool.end()), track(pool.native.close({ force: true }))];
    await advance(5);
    expect([outcomes(calls), server.cancels, server.open.size]).toEqual([["resolved", "resolved"], [], 0]);
  });

  test("never reaches its caller if that happens as it is lent", async () => {
    const { pool } = setUp();
    pool.native.once("get", (client) => pool.native.evict(client, { force: true }));
    const call = track(pool.connect());
    await advance(30);
    expect(call.value.processID).toBe(2);
  });
});

test.each([1, 4])(
  "a server that stays read-only costs each of %i busy slots a connect a second",
  async (max) => {
    const { server, pool } = setUp({ max, onConnect: (client) => client.query(SQL.readOnly) });
    let refused = 0;
    const write = async () => {
      while (performance.now() < end) {
        const client = await pool.connect();
        await client.query(SQL.write).catch(() => refused++);
        client.release();
        await sleep(7);
      }
    };
    const end = performance.now() + 2500;
    await Promise.all([
      ...Array.from({ length: max }, (_, index) => sleep(3 * index).then(write)),
      advance(2600),
    ]);
    expect(refused).toBeGreaterThan(100);
    expect(server.connects).toBeGreaterThanOrEqual(3 * max);
    expect(server.connects).toBeLessThanOrEqual(4 * max);
  },
);

test.each(["connect", "end"])(
  "a goodbye holds up %s for 100 ms at most, although its timer never runs",
  async (method) => {
    for (const waited of [50, 150]) {
      const { server, pool, hold } = setUp({ max: 1 });
      const [client] = await hold();
      server.silenceAll();
      const timers = vi.spyOn(globalThis, "setTimeout");
      client.release(true);
      for (const { value } of timers.mock.results) clearTimeout(value);
      await advance(waited);
      const calls = [track(pool[method]())];
      await advance(Math.max(100 - waited, 0) + 11);
      expect(outcomes(calls)).toEqual(["resolved"]);
    }
  },
);

test("a client whose end throws frees its slot", async () => {
  const { server, pool, hold } = setUp();
  const [client] = await hold();
  client.end = () => {
    throw new Error("bug");
  };
  client.release(true);
  expect([server.open.size, pool.native.stats().closing]).toEqual([0, 0]);
});

test("20,000 queued callbacks that release at once overflow no stack", async () => {
  const uncaught = catchUncaught();
  const { pool, hold } = setUp({ max: 1 });
  const [client] = await hold();
  let served = 0;
  for (let call = 0; call < 20_000; call++) pool.connect((error, _, done) => [served++, done()]);
  client.release();
  expect(served).toBe(100);
  await settle();
  expect([served, uncaught]).toEqual([20_000, []]);
});

test("a Query that is sent again is not wrapped again", async () => {
  const { hold } = setUp({ query_timeout: 50 });
  const [client] = await hold();
  const depths = [];
  const query = {
    submit() {},
    handleError: () => depths.push(new Error().stack.split("query-errors").length),
  };
  for (let sent = 0; sent < 3; sent++) client.query(query).handleError();
  expect(depths).toEqual([2, 2, 2]);
});

test("a keep-alive whose timer is early pings all the same, and a validate is told of the whole time", async () => {
  const validate = vi.fn();
  const contexts = [setUp({ pool: { keepAlive: 100 } }), setUp({ pool: { keepAlive: 100, validate } })];
  const query = vi.spyOn(pg.Client.prototype, "query");
  for (const { pool } of contexts) pool.connect().then((client) => client.release());
  await advance(10);
  const now = performance.now.bind(performance);
  vi.spyOn(performance, "now").mockImplementation(() => now() - 0.5);
  await advance(100);
  expect([query.mock.calls, validate.mock.calls.map(([, { idleTime }]) => idleTime)]).toEqual([
    [["select 1"]],
    [100],
  ]);
});

describe("what pg.Pool accepts", () => {
  test.each([
    [{ min: 2, max: 10 }, '"min" is not an option of pools-ts'],
    [{ capacity: 1, acquire: 30_000 }, '"acquire" is not an option of pools-ts'],
    ...[5, null, "secret", []].map((pool) => [pool, "it is not an object"]),
  ])("the pool key %j is ignored, with one warning", (key, reason) => {
    const warn = vi.spyOn(process, "emitWarning").mockImplementation(ignore);
    expect([
      new Pool({ pool: key, max: 3 }).native.capacity,
      new Pool().native.capacity,
      warn.mock.calls,
    ]).toEqual([
      3,
      10,
      [
        [
          `pools-ts/pg ignores the "pool" key of its config, since ${reason}.`,
          { code: "POOLS_TS_FOREIGN_POOL_KEY" },
        ],
      ],
    ]);
  });

  test.each([
    [2, 2],
    ["2.5", 3],
    [undefined, 2 ** 20],
  ])("options.max = %j makes %i slots, and leaves a later setCapacity alone", async (max, capacity) => {
    const { pool, hold } = setUp({ max: 1 });
    pool.options.max = max;
    (await hold())[0].release();
    expect([pool.native.capacity, pool.native.maxCap]).toEqual([capacity, capacity]);
    await pool.native.setCapacity(1);
    await hold();
    expect(pool.native.capacity).toBe(1);
  });

  test("a shutdown may release each of _clients, and _pendingQueue has the callbacks", async () => {
    const { pool, hold } = setUp({ max: 2 });
    await hold(2);
    const callback = vi.fn((error, client) => client.release());
    pool.connect(callback);
    pool._pulseQueue();
    expect(pool._pendingQueue).toEqual([{ callback }]);
    const ended = track(pool.end());
    for (const client of pool._clients) client.release(true);
    await advance(20);
    expect([ended.state, callback.mock.calls.length]).toEqual(["resolved", 1]);
  });

  test("a tracer may put off pg-pool's connect, and its caller is answered once", async () => {
    const { pool, hold } = setUp({ max: 1, connectionTimeoutMillis: 100 });
    const [client] = await hold();
    const callbacks = [vi.fn(), vi.fn()];
    pg.Pool.prototype.connect.call(pool, callbacks[0]);
    await advance(100);
    pg.Pool.prototype.connect.call(pool, callbacks[1]);
    client.release();
    await advance(200);
    expect(callbacks.map(({ mock }) => mock.calls.map(([error]) => error?.message))).toEqual([
      ["timeout exceeded when trying to connect"],
      [undefined],
    ]);
  });

  test("JSON.stringify shows the counts, and no password", () => {
    expect(JSON.stringify(new Pool({ connectionString: "postgres://a:hunter2@b/c" }))).toBe(
      '{"totalCount":0,"idleCount":0,"waitingCount":0,"ending":false,"ended":false}',
    );
  });
});

test.each(["query", "connect"])("the stack of a leak by %s starts at the borrower", async (method) => {
  const { pool, hold } = setUp({ pool: { leakThreshold: 100 } });
  (await hold())[0].release();
  const leaks = record(pool.native, "leak");
  const theBorrower = () => void (method === "query" ? pool.query(SQL.hang) : pool.connect());
  theBorrower();
  await advance(100);
  expect(leaks[0][0].stack.split("\n")[1]).toContain("theBorrower");
});

test("the timers of a connect and a goodbye keep the process alive, as pg's do, and a cancel leaves that to its socket", async () => {
  const timers = vi.spyOn(globalThis, "setTimeout");
  const isHeld = (least, most) =>
    timers.mock.results[
      timers.mock.calls.findLastIndex(([, ms]) => ms >= least && ms <= most)
    ].value.hasRef();
  const { server, queries } = setUp({ connectionTimeoutMillis: 700, query_timeout: 50 });
  queries(1, SQL.hang);
  await settle();
  const seen = [
    timers.mock.results
      .filter((_, index) => timers.mock.calls[index][1] === 700)
      .map(({ value }) => value.hasRef()),
  ];
  await advance(59);
  server.state = "hang";
  await advance(1);
  seen.push(isHeld(100, 100));
  await advance(100);
  expect([...seen, isHeld(4800, 5000)]).toEqual([[false, true], true, false]);
});
