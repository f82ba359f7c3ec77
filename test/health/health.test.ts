import { describe, expect, test } from "vitest";
import express from "express";
import * as pools from "../../src/go/index.js";
import { statsHandler, statsResponse } from "../../src/health/index.js";
import { IDPool, Numbered, RoundRobin } from "../../src/index.js";
import { serve } from "../support/http.js";
import { hang, throwing } from "../support/async.js";
import { setUp } from "../support/server.js";

describe.each([
  ["node:http", async (named, init) => fetch(await serve(statsHandler(named)), init)],
  [
    "Express",
    async (named, init) =>
      fetch(`${await serve(express().use("/health", statsHandler(named)))}/health`, init),
  ],
  ["Fetch", async (named, init) => statsResponse(named, init && new Request("http://127.0.0.1/", init))],
])("on %s", (_, ask) => {
  test("GET gives each pool's statsJSON as uncached JSON", async () => {
    const [db, txs, legacy] = [setUp().pool, new Numbered(), new RoundRobin(1)];
    legacy.open(hang);
    const response = await ask({ db, txs, legacy });
    expect([response.status, await response.text()]).toEqual([
      200,
      `{"db": ${db.statsJSON()}, "txs": {"Size": 0}, "legacy": ${legacy.statsJSON()}}`,
    ]);
    expect(Object.fromEntries(response.headers)).toMatchObject({
      "content-type": "application/json",
      "cache-control": "no-store",
      "x-content-type-options": "nosniff",
    });
  });

  test("a closed pool makes it 503, also through pools-ts/go", async () => {
    const [db, txs, legacy] = [
      pools.NewResourcePool(hang, 1, 1, 0),
      pools.NewNumbered(),
      pools.NewRoundRobin(1, 0),
    ];
    expect((await ask({ db: db.native, txs: txs.native })).status).toBe(200);
    expect((await ask({ legacy: legacy.native })).status).toBe(503);
    await db.Close();
    const response = await ask({ db: db.native, txs: txs.native });
    expect([response.status, (await response.json()).db.Capacity]).toEqual([503, 0]);
  });

  test("HEAD gives the headers alone", async () => {
    const response = await ask({ é: new Numbered() }, { method: "HEAD" });
    expect([response.status, response.headers.get("content-length"), await response.text()]).toEqual([
      200,
      "19",
      "",
    ]);
  });

  test("OPTIONS gets the status of GET, and null is a closed pool", async () => {
    const answers = [
      await ask({ txs: new Numbered() }, { method: "OPTIONS" }),
      await ask({ db: null }, { method: "OPTIONS" }),
    ];
    expect(answers.map(({ status }) => status)).toEqual([200, 503]);
    expect(await (await ask({ db: null })).text()).toBe('{"db": null}');
  });

  test.each(["POST", "DELETE"])("%s gets 405", async (method) => {
    const response = await ask({}, { method });
    expect([response.status, response.headers.get("allow"), await response.json()]).toEqual([
      405,
      "GET, HEAD, OPTIONS",
      { error: "method not allowed" },
    ]);
  });

  test("any name stays text", async () => {
    const names = ['a"b\\', "line\nbreak", "__proto__", "</script>", "\ud800", "statsJSON"];
    const response = await ask(Object.fromEntries(names.map((name) => [name, new Numbered()])));
    expect(Object.keys(await response.json())).toEqual(names);
  });

  test.each([throwing(new Error("secret")), () => "not JSON"])(
    "a broken statsJSON gives 500, not a crash: %#",
    async (statsJSON) => {
      const response = await ask({ own: { statsJSON } });
      expect([response.status, await response.json()]).toEqual([500, { error: "statsJSON() of own failed" }]);
    },
  );
});

test("one handler reads the pools afresh for each request", async () => {
  const txs = new Numbered();
  const url = await serve(statsHandler({ txs }));
  txs.register(1, "");
  expect(await (await fetch(url)).json()).toEqual({ txs: { Size: 1 } });
});

test.each([
  [{ ids: new IDPool() }, 'pool "ids" must be an object with statsJSON(), got an object'],
  [{ ids: pools.NewIDPool() }, 'pool "ids" must be an object with statsJSON(), got an object'],
  [{ db: undefined }, 'pool "db" must be an object with statsJSON(), got undefined'],
  ...[new Numbered(), new Map()].map((it) => [
    it,
    "pools must be a plain object that names each pool, such as { db: pool }, got an object",
  ]),
])("what has no statsJSON is refused when the handler is made: %#", (named, message) => {
  expect(() => statsHandler(named)).toThrow(new TypeError(message));
  expect(() => statsResponse(named)).toThrow(new TypeError(message));
});
