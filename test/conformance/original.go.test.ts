import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import * as pools from "../../src/go/index.js";
import { statsResponse } from "../../src/health/index.js";
import { SEED } from "../support/property.js";
import { play } from "./player.js";
import { generate, POOLS } from "./scripts.js";

const folder = mkdtempSync(join(tmpdir(), "pools-ts-go-"));
const driver = join(folder, "driver");

beforeAll(() => {
  const env = {
    ...process.env,
    GO111MODULE: "off",
    GOPATH: "/usr/share/gocode",
    GOCACHE: join(folder, "cache"),
  };
  try {
    execFileSync("go", ["build", "-o", driver], { cwd: new URL("driver", import.meta.url), env });
  } catch (cause) {
    throw new Error(
      "The driver did not build. It needs: apt-get install golang-go golang-github-ngaut-pools-dev",
      { cause },
    );
  }
});
afterAll(() => rmSync(folder, { recursive: true }));

function askGo(scripts) {
  const input = scripts.map((script) => JSON.stringify(script)).join("\n");
  const output = execFileSync(driver, { input, encoding: "utf8", maxBuffer: 2 ** 28, timeout: 240_000 });
  return output
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
}

const askMonitor = (step) => askGo([{ pool: "monitor", steps: [step] }])[0][0].slice(0, -1);

/** What the scripts must have made the original do, or matching it would prove little. */
const MUST_OCCUR = {
  ResourcePool: ["refused", "got <nil>, <nil>", "is closed", "out of range", "into a full", '"WaitCount": 5'],
  RoundRobin: ["refused", "got <nil>, <nil>", "resized", "drained", '"WaitCount": 5'],
  Numbered: ["already present", "not found", "in use: for query", "swept", "empty"],
  IDPool: ["invalid value", "already recycled", "id 7"],
};

test.each(POOLS)("%s matches the original at every step of 1,000 scripts", async (pool) => {
  const scripts = await generate(pool, 1000, SEED);
  const answers = askGo(scripts);
  const everything = answers.flat(2).join();
  expect(MUST_OCCUR[pool].filter((text) => !everything.includes(text))).toEqual([]);
  for (const [index, script] of scripts.entries()) {
    expect(await play(script), `seed ${SEED}: ${JSON.stringify(script)}`).toEqual(answers[index]);
  }
});

test("the recorded set is what the original answers (pass --update to record it again)", async () => {
  const scripts = [];
  for (const pool of POOLS) scripts.push(...(await generate(pool, pool === "ResourcePool" ? 12 : 4, 1)));
  const lines = askGo(scripts).map((seen, index) => `${JSON.stringify({ script: scripts[index], seen })}\n`);
  await expect(lines.join("")).toMatchFileSnapshot("recorded.jsonl");
});

test("every method of the original is there, but for the mutex that IDPool embeds", () => {
  const missing = askMonitor({ op: "methods" }).filter((name) => {
    const [type, method] = name.split(".");
    return typeof pools[type].prototype[method] !== "function" || !(`New${type}` in pools);
  });
  expect(missing).toEqual(["IDPool.Lock", "IDPool.TryLock", "IDPool.Unlock"]);
});

test("a Go monitor decodes the health body into time.Duration fields", async ({ onTestFinished }) => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const db = pools.NewResourcePool(() => [{ Close() {} }, null], 1, 2, 90 * pools.Second);
  const [resource] = await db.Get();
  const waiting = db.Get();
  vi.advanceTimersByTime(1500);
  db.Put(resource);
  await waiting;
  const legacy = pools.NewRoundRobin(3, Infinity);
  const txs = pools.NewNumbered();
  txs.Register(1, "open");

  const text = await statsResponse({ db: db.native, legacy: legacy.native, txs: txs.native }).text();
  expect(askMonitor({ op: "decodeHealth", text })).toEqual([
    "{DB:{Capacity:1 Available:0 MaxCapacity:2 WaitCount:1 WaitTime:1.5s IdleTimeout:1m30s} " +
      "Legacy:{Size:0 Capacity:3 Available:0 WaitCount:0 WaitTime:0s IdleTimeout:2562047h47m16.854775807s} " +
      "Txs:{Size:1}}, <nil>",
  ]);
});
