import { describe, expect, test, vi } from "vitest";
import { readyHandler, readyResponse, statsResponse } from "../../src/health/index.js";
import { KeyedPool, Numbered } from "../../src/index.js";
import { FixedPool, OverflowPool, WorkPool } from "../../src/patterns/index.js";
import { hang, throwing, track } from "../support/async.js";
import { serve } from "../support/http.js";
import { setUp } from "../support/server.js";

const source = (probe) => ({ statsJSON: () => "1", probe });

describe.each([
  ["node:http", async (named, options, init) => fetch(await serve(readyHandler(named, options)), init)],
  ["Fetch", (named, options, init) => readyResponse(named, { ...options, request: init })],
])("on %s", (_, ask) => {
  test("a pool that can serve gives 200 and the usual body", async () => {
    const { pool } = setUp();
    const response = await ask({ db: pool, txs: new Numbered() });
    expect([response.status, await response.text()]).toEqual([
      200,
      `{"db": ${pool.statsJSON()}, "txs": {"Size": 0}}`,
    ]);
    expect(response.headers.get("cache-control")).toBe("no-store");
  });

  test("OPTIONS probes as GET does, and null is a closed pool", async () => {
    const statusOf = async (db) => (await ask({ db }, {}, { method: "OPTIONS" })).status;
    const statuses = [
      await statusOf(source(() => {})),
      await statusOf(source(throwing(new Error("down")))),
      await statusOf(null),
    ];
    expect(statuses).toEqual([200, 503, 503]);
  });

  test("once draining has aborted, even during a probe, the answer is 503 and nothing is probed", async () => {
    const stop = new AbortController();
    const probe = vi.fn(() => probe.mock.calls.length === 2 && stop.abort());
    const answer = (init) => ask({ db: source(probe) }, { draining: stop.signal }, init);
    const answers = [await answer(), await answer(), await answer(), await answer({ method: "POST" })];
    expect(answers.map(({ status }) => status)).toEqual([200, 503, 503, 405]);
    expect([probe.mock.calls.length, await answers[2].text()]).toEqual([2, '{"db": 1}']);
    await expect(ask({}, { draining: true })).rejects.toThrow("draining must be an AbortSignal");
  });

  test("one that cannot gives 503, without the error's text", async () => {
    const { pool, server } = setUp();
    server.failure = new Error("password hunter2 refused");
    const response = await ask({ db: pool });
    expect([response.status, await response.text()]).toEqual([503, `{"db": ${pool.statsJSON()}}`]);
  });

  test.each([hang, throwing(new Error("bug"))])("a probe that hangs or throws gives 503", async (probe) => {
    expect((await ask({ mine: source(probe) }, { timeout: 5 })).status).toBe(503);
  });

  test("one failing probe among sound ones gives 503", async () => {
    const named = { first: source(), broken: source(throwing(new Error("down"))), last: source() };
    expect((await ask(named)).status).toBe(503);
  });

  test("a KeyedPool is ready unless it is closed", async () => {
    const tenants = new KeyedPool(hang);
    expect((await ask({ tenants })).status).toBe(200);
    await tenants.close();
    expect((await ask({ tenants })).status).toBe(503);
  });

  test("HEAD probes, and POST does not", async () => {
    const probe = vi.fn();
    expect((await ask({ mine: source(probe) }, {}, { method: "POST" })).status).toBe(405);
    expect(await (await ask({ mine: source(probe) }, {}, { method: "HEAD" })).text()).toBe("");
    expect(probe.mock.calls).toEqual([[{ timeout: 1000 }]]);
  });
});

test("a bad option is refused", async () => {
  expect(() => readyHandler({}, { timeOut: 5 })).toThrow('unknown option "timeOut"');
  await expect(readyResponse({}, { timeout: "5" })).rejects.toThrow("timeout must be a number");
});

test("the patterns are served too", async () => {
  const fixed = new FixedPool([1, 2, 3]);
  const overflow = new OverflowPool(() => ({ close() {} }), { size: 2 });
  const work = new WorkPool(1);
  await Promise.all([fixed.get(), overflow.get()]);
  for (const task of [hang, hang]) track(work.run(task));
  expect(await statsResponse({ fixed, overflow, work }).json()).toEqual({
    fixed: { Size: 3, Available: 2, InUse: 1, Waiting: 0 },
    overflow: { Size: 2, Available: 0, InUse: 1, Creating: 0 },
    work: { Workers: 1, Running: 1, Waiting: 1 },
  });
  for (const closing of [fixed.close(), overflow.close(), work.shutdown()]) track(closing);
  for (const pool of [fixed, overflow, work]) expect(statsResponse({ pool }).status).toBe(503);
});

test("the length is counted in bytes without TextEncoder, which jsdom lacks", async () => {
  const named = { "aé€😀\ud800": source() };
  vi.stubGlobal("TextEncoder", undefined);
  const response = statsResponse(named);
  vi.unstubAllGlobals();
  expect(Number(response.headers.get("content-length"))).toBe((await response.arrayBuffer()).byteLength);
});
