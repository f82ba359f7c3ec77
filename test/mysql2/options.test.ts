// What needs no server: the entries' exports, and how options are read.
import callbacks from "mysql2";
import promises from "mysql2/promise";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import * as ourCallbacks from "../../src/mysql2/index.js";
import * as ourPromises from "../../src/mysql2/promise.js";

function open(config, { createPool } = ourCallbacks) {
  const pool = createPool(config);
  onTestFinished(() => void pool.end());
  return pool;
}

function silenced(object, method) {
  const spy = vi.spyOn(object, method).mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  return spy;
}

describe.each([
  ["mysql2", callbacks, ourCallbacks, callbacks.Pool],
  ["mysql2/promise", promises, ourPromises, promises.PromisePool],
])("in place of %s", (_, theirs, ours, Pool) => {
  test("every other export is mysql2's own", () => {
    expect(ours.default).toEqual({ ...theirs, createPool: ours.createPool });
    expect([ours.createPoolCluster, ours.escape]).toEqual([theirs.createPoolCluster, theirs.escape]);
  });

  test("the pool is an instance of mysql2's, with its helpers", () => {
    const pool = open({}, ours);
    expect(pool).toBeInstanceOf(Pool);
    expect([pool.format("select ?", ["a"]), pool.escapeId("a"), pool.native.capacity]).toEqual([
      "select 'a'",
      "`a`",
      10,
    ]);
  });
});

test.each([
  [{ acquireTimeout: -1 }, "acquireTimeout"],
  [{ acquireTimeout: "soon" }, "acquireTimeout"],
  [{ rollbackOnRelease: "yes" }, "rollbackOnRelease"],
  [{ onConnect: "set @a = 1" }, "onConnect"],
  [{ connectionLimit: -1 }, "connectionLimit"],
  [{ pool: { loanTimeout: "1s" } }, "loanTimeout"],
  [{ pool: { validate: true } }, "validate"],
  [{ pool: { kill: true } }, "kill"],
  [undefined, "config"],
])("%j gets an error that names %s", (config, name) => {
  expect(() => ourCallbacks.createPool(config)).toThrow(new RegExp(`${name} must be`));
});

test.each([
  {},
  { connectionLimit: "3", queueLimit: "2", idleTimeout: "500", maxIdle: "1" },
  { connectionLimit: "many", queueLimit: "long", idleTimeout: "never" },
  { connectionLimit: null, queueLimit: null, idleTimeout: null, waitForConnections: null },
  { connectionLimit: Infinity, queueLimit: Infinity, idleTimeout: Infinity },
  { connectionLimit: 2.5, queueLimit: -1, idleTimeout: -1 },
  { uri: "mysql://a:b@db:1/c?queueLimit=4", user: "other" },
  Object.freeze({ timezone: "Z", ssl: { rejectUnauthorized: true }, unheardOf: 1 }),
  Object.defineProperty({}, "password", { value: "hidden" }),
  Object.create({ host: "inherited" }),
])("%j is read as mysql2 reads it, with the same complaints", (config) => {
  const complaints = silenced(console, "error");
  const read = ({ config }) => ({ ...config, connectionConfig: { ...config.connectionConfig, pool: null } });
  const theirs = read(open(config.uri ? { ...config } : config, callbacks));
  const expected = complaints.mock.calls.splice(0);
  const ours = read(open(config));
  expect([ours, complaints.mock.calls]).toEqual([theirs, expected]);
});

test("our keys draw no complaint from mysql2, and the pool key wins", () => {
  const complaints = silenced(console, "error");
  const config = { acquireTimeout: "50", rollbackOnRelease: true, onConnect() {}, connectionLimit: 3 };
  const { native } = open({ ...config, pool: { capacity: 5 } });
  expect([native.capacity, complaints.mock.calls]).toEqual([5, []]);
});

test("a pool key of another library is ignored, with a warning", () => {
  const warnings = silenced(process, "emitWarning");
  expect(open({ pool: { min: 2, max: 3 } }).native.capacity).toBe(10);
  expect(warnings.mock.calls).toEqual([
    [expect.stringContaining("mysql2"), { code: "POOLS_TS_FOREIGN_POOL_KEY" }],
  ]);
});

test("the pool holds a promise wrapper only while that listens for openTransaction", () => {
  const pool = open({});
  const [wrapper, listener] = [pool.promise(), vi.fn()];
  const before = pool.listenerCount("openTransaction");
  wrapper.once("openTransaction", listener);
  pool.emit("openTransaction", "connection");
  expect([before, listener.mock.calls, pool.listenerCount("openTransaction")]).toEqual([
    0,
    [["connection"]],
    0,
  ]);
});
