import { describe, expect, test, vi } from "vitest";
import * as pools from "../../src/go/index.js";
import { readyHandler, readyResponse, statsHandler, statsResponse } from "../../src/health/index.js";
import { hang, throwing } from "../support/async.js";
import { serve } from "../support/http.js";
import { setUp } from "../support/server.js";

const DOWN = new Error("password hunter2 refused");
const open = (factory = () => [{ Close() {} }, null]) => pools.NewResourcePool(factory, 1, 1, 0);
const read = async (response) => [(await response).status, await (await response).json()];

describe("a ported service", () => {
  test("is served from its wrappers and its own objects", async () => {
    const named = {
      db: open(),
      txs: pools.NewNumbered(),
      calls: pools.NewRPCPool(1, 0, null),
      own: { StatsJSON: () => "7" },
    };
    await readyResponse(named);
    const parts = Object.entries(named).map(([name, pool]) => `"${name}": ${pool.StatsJSON()}`);
    for (const response of [statsResponse(named), await readyResponse(named)]) {
      expect([response.status, await response.text()]).toEqual([200, `{${parts.join(", ")}}`]);
    }
  });

  test("is down when a wrapper is closed or cannot connect, or its own object says so", async () => {
    const [db, calls] = [open(), pools.NewRPCPool(1, 0, null)];
    await Promise.all([db.Close(), calls.Close()]);
    for (const pool of [db, calls, { StatsJSON: () => "7", IsClosed: () => true }]) {
      expect(statsResponse({ pool }).status).toBe(503);
    }
    expect((await readyResponse({ db: open(() => [null, DOWN]) })).status).toBe(503);
    expect((await readyResponse({ own: { StatsJSON: () => "7", probe: throwing(DOWN) } })).status).toBe(503);
  });

  test.each([statsHandler, readyHandler])("that reopens its pool is up again: %o", async (handler) => {
    const named = { db: open() };
    const url = await serve(handler(named));
    await named.db.Close();
    expect((await fetch(url)).status).toBe(503);
    for (const gone of [null, undefined]) {
      named.db = gone;
      expect(await read(fetch(url))).toEqual([503, { db: null }]);
    }
    named.db = open();
    expect((await fetch(url)).status).toBe(200);
    Object.defineProperty(named, "db", { get: throwing(DOWN) });
    expect(await read(fetch(url))).toEqual([500, { error: "statsJSON() of db failed" }]);
  });
});

describe("details", () => {
  test("say which pool is at fault, and onError says why", async () => {
    const [ok, failing, closed] = [setUp(), setUp(), setUp()];
    failing.server.failure = DOWN;
    await closed.pool.close();
    const named = {
      ok: ok.pool,
      failing: failing.pool,
      closed: closed.pool,
      slow: { statsJSON: () => "7", probe: hang },
    };
    const onError = vi.fn(throwing(new Error("the log is full")));
    expect(await read(readyResponse(named, { details: true, onError, timeout: 20 }))).toEqual([
      503,
      {
        ok: { status: "ok", stats: ok.pool.stats() },
        failing: { status: "failing", stats: failing.pool.stats() },
        closed: { status: "closed", stats: closed.pool.stats() },
        slow: { status: "failing", stats: 7 },
      },
    ]);
    expect(Object.fromEntries(onError.mock.calls.map(([error, name]) => [name, error.message]))).toEqual({
      failing: DOWN.message,
      closed: "ResourcePool is closed",
      slow: 'The probe of "slow" timed out after 20 ms (timeout)',
    });
  });

  test("are the last argument of the other two", async () => {
    const [named, options] = [{ txs: pools.NewNumbered() }, { details: true }];
    const responses = [
      statsResponse(named, options),
      statsResponse(named, undefined, options),
      statsResponse(named, { method: "GET", details: "of a request" }, options),
      fetch(await serve(statsHandler(named, options))),
      fetch(await serve(readyHandler(named, options))),
    ];
    for (const response of responses) {
      expect(await read(response)).toEqual([200, { txs: { status: "ok", stats: { Size: 0 } } }]);
    }
    for (const request of [{ method: "GET", details: true }, { url: "/" }]) {
      expect(await read(statsResponse(named, request))).toEqual([200, { txs: { Size: 0 } }]);
    }
  });

  test.each([
    [statsHandler, { details: "yes" }, 'details must be true or false, got "yes"'],
    [statsHandler, { onError() {} }, 'unknown option "onError" in options'],
    [readyHandler, { onError: "log" }, "onError must be a function"],
  ])("%o refuses %j", (handler, options, message) => {
    expect(() => handler({}, options)).toThrow(message);
  });
});

test.each([
  [statsHandler, /^statsHandler needs .* return statsResponse\(pools\)/],
  [readyHandler, /^readyHandler needs .* return readyResponse\(pools\)/],
])("%o in another framework names what to use there", (handler, message) => {
  for (const second of [{ send() {} }, undefined])
    expect(() => handler({})({ method: "GET" }, second)).toThrow(message);
});

test("a pool that has been taken away is closed, also in the details of readiness", async () => {
  const named = { db: open() };
  const onError = vi.fn();
  const url = await serve(readyHandler(named, { details: true, onError }));
  named.db = null;
  expect(await read(fetch(url))).toEqual([503, { db: { status: "closed", stats: null } }]);
  expect(onError).not.toHaveBeenCalled();
});

test("content-length counts the bytes of a name, of every width", async () => {
  const name = String.fromCodePoint(0x7f, 0x80, 0x7ff, 0x800, 0xffff, 0x10000, 0x10001);
  const response = statsResponse({ [name]: open() });
  expect(Number(response.headers.get("content-length"))).toBe((await response.arrayBuffer()).byteLength);
});

test("statsResponse refuses a misspelt option in the place of the request", () => {
  const named = { txs: { statsJSON: () => "{}" } };
  expect(() => statsResponse(named, { detail: true })).toThrow('unknown option "detail"');
  for (const request of [
    { method: undefined, body: "" },
    { headers: {} },
    new (class Incoming {
      socket = 1;
    })(),
    null,
  ]) {
    expect(statsResponse(named, request).status).toBe(200);
  }
});
