import { inspect } from "node:util";
import pg from "pg";
import { expect, test, vi } from "vitest";
import ours, { Client, DatabaseError, Pool, types } from "../../src/pg/index.js";
import { advance, track, useFakeTimers } from "../support/async.js";
import { counts, setUp } from "./set-up.js";

useFakeTimers();

test("the entry has pg's other exports, by name and as its default", () => {
  expect([Client, DatabaseError, types]).toEqual([pg.Client, pg.DatabaseError, pg.types]);
  expect({ ...ours }).toEqual({ ...pg, Pool });
});

test("pg.native has the drop-in on pg-native's client, if that is installed", () => {
  const native = vi.spyOn(pg, "native", "get").mockReturnValue(null);
  expect(ours.native).toBe(null);
  class NativeClient {}
  native.mockReturnValue({ Client: NativeClient });
  const { Pool: NativePool, ...others } = ours.native;
  expect([new NativePool() instanceof Pool, new NativePool().Client, others]).toEqual([
    true,
    NativeClient,
    { Client: NativeClient },
  ]);
  expect([new NativePool({ Client }).Client, ours.native.Pool]).toEqual([Client, NativePool]);
});

test("a tracer that wraps pg-pool's connect sees each caller", async () => {
  const connect = vi.spyOn(Object.getPrototypeOf(pg.Pool.prototype), "connect");
  setUp().queries(2);
  expect(connect).toHaveBeenCalledTimes(2);
});

test.each([
  ["an empty target", (pool) => new Proxy({}, { get: (_, key) => pool[key] })],
  ["the pool itself", (pool) => new Proxy(pool, {})],
])("it works behind a Proxy of %s", async (_, wrap) => {
  const { pool } = setUp();
  const proxy = wrap(pool);
  await Promise.all([proxy.query("select 1"), advance(20)]);
  await Promise.all([proxy.probe(), advance(1)]);
  expect([counts(proxy), proxy.expiredCount, proxy.statsJSON()]).toEqual([
    [1, 1, 0],
    0,
    pool.native.statsJSON(),
  ]);
  await Promise.all([proxy.end(), advance(5)]);
  expect([pool.ending, pool.ended, proxy.isClosed]).toEqual([true, true, true]);
});

test("the counts are pg's, and all that console.log shows", async () => {
  const { pool } = setUp({ max: 2, maxLifetimeSeconds: 1, password: "hunter2" });
  const calls = [1, 2, 3].map(() => track(pool.connect()));
  expect([counts(pool), counts(Pool.prototype)]).toEqual([
    [2, 0, 1],
    [0, 0, 0],
  ]);
  await advance(1009);
  expect(pool.expiredCount).toBe(0);
  await advance(1);
  expect(pool.expiredCount).toBe(2);
  calls[0].value.release();
  expect(pool.expiredCount).toBe(1);
  expect(inspect(pool, { breakLength: 200 })).toBe(
    "Pool { totalCount: 1, idleCount: 0, waitingCount: 1, ending: false, ended: false }",
  );
});

test("an ended pool refuses with pg's texts, by promise and by callback", async () => {
  const { pool } = setUp();
  const call = (method) => new Promise((resolve) => pool[method]((...results) => resolve(results)));
  expect(await call("end")).toEqual([]);
  const refusals = {
    connect: "Cannot use a pool after calling end on the pool",
    end: "Called end on pool more than once",
  };
  for (const [method, message] of Object.entries(refusals)) {
    expect((await call(method))[0]).toMatchObject({ code: "POOL_CLOSED", message });
    await expect(pool[method]()).rejects.toMatchObject({ code: "POOL_CLOSED", message });
  }
  await pool[Symbol.asyncDispose]();
});

test.each([
  [{ maxUses: 1 }, 0, "remove expended client"],
  [{ idleTimeoutMillis: "50" }, 50, "remove idle client"],
  [{ maxLifetimeSeconds: 0.5, idleTimeoutMillis: null }, 480, "remove expired client"],
  [
    { min: 1, pool: { maxLifetime: 20_000, lifetimeJitter: 0, minSize: undefined } },
    19_980,
    "remove expired client",
  ],
])("with %j a client goes after %i ms", async (config, ms, line) => {
  const log = vi.fn();
  const { pool, hold } = setUp({ ...config, log });
  (await hold())[0].release();
  await advance(Math.max(ms - 1, 0));
  expect(pool.totalCount).toBe(Math.sign(ms));
  await advance(1);
  expect([pool.totalCount, log.mock.calls.at(-1)]).toEqual([0, [line]]);
});

test.each([
  [undefined, 10],
  [null, 10],
  [{ max: "2.5" }, 3],
  [{ max: Infinity }, 2 ** 20],
])("the config %j gives %i slots", (config, capacity) => {
  expect(new Pool(config).native.capacity).toBe(capacity);
});

test.each([
  ["postgres://a:hunter2@b", /^config must be an object, .* got a string$/],
  [5, "config must be an object, got 5"],
  [{ pool: { creation: "eager" } }, 'creation must be "caller" or "background"'],
  [{ min: -1 }, "min must be a number of clients"],
  [{ max: -1 }, "max must be a number of clients"],
  [{ maxUses: -1 }, "maxUses must be a number of loans"],
  [{ maxLifetimeSeconds: true }, "maxLifetimeSeconds must be a number of seconds"],
  [
    { connectionTimeoutMillis: "soon" },
    'connectionTimeoutMillis must be a number of milliseconds, 0 or more, got "soon"',
  ],
  [{ pool: { close: 1 } }, "close must be a function"],
  [{ pool: { retryCreate: 1 } }, "retryCreate must be a function"],
  [{ allowOpenTransactions: "no" }, "allowOpenTransactions must be true or false"],
])("it refuses %j", (config, message) => {
  expect(() => new Pool(config)).toThrow(message);
});

test("a client that cannot be made fails its caller, without its password", async () => {
  const error = await new Pool({ connectionString: "postgres://a:hunter2@[/b" }).connect().catch((it) => it);
  expect([error.code, error.message, inspect(error).includes("hunter2")]).toEqual([
    "ERR_INVALID_URL",
    "Invalid URL in connectionString",
    false,
  ]);
  await expect(new Pool({ Client: 5 }).connect()).rejects.toThrow("is not a constructor");
});

test("a test or a tracer may replace the counts and newClient, as on pg.Pool", () => {
  expect(Object.getOwnPropertyDescriptors(Pool.prototype)).toMatchObject({
    totalCount: { configurable: true },
    newClient: { configurable: true, writable: true },
  });
});

test("a Proxy may wrap every object that it hands out", () => {
  const wrap = (target, key) => (key === "_poolsTs" ? { ...target[key] } : target[key]);
  expect(new Proxy(setUp().pool, { get: wrap }).isClosed).toBe(false);
});

test("await using ends the pool, and may follow end", async () => {
  const { pool } = setUp();
  await pool[Symbol.asyncDispose]();
  await pool[Symbol.asyncDispose]();
  expect(pool.ended).toBe(true);
});

test("a lifetime given under pool has createPool's jitter, and pg's own has none", async () => {
  vi.spyOn(Math, "random").mockReturnValue(1);
  const contexts = [setUp({ pool: { maxLifetime: 1000 } }), setUp({ maxLifetimeSeconds: 1 })];
  for (const { queries } of contexts) queries(1);
  await advance(950);
  expect(contexts.map(({ pool }) => pool.totalCount)).toEqual([0, 1]);
});
