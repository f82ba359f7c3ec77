// Runs the first example of docs/porting-from-go.md as it stands there, against Redis.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { transformSync } from "esbuild";
import { createClient } from "redis";
import { expect, onTestFinished, test, vi } from "vitest";
import { ROOT } from "../support/run.js";
import { eventually } from "./outages.js";
import { times } from "./pg-fixture.js";
import { startRedis } from "./servers.js";

async function loadExample() {
  const [, source] = /^```ts\n([^]*?)^```/m.exec(readFileSync(join(ROOT, "docs/porting-from-go.md"), "utf8"));
  const file = join(ROOT, "temp/porting/redis.mjs");
  mkdirSync(join(file, ".."), { recursive: true });
  writeFileSync(file, transformSync(source, { loader: "ts" }).code);
  return import(file);
}

test("the ported Redis pool shares one connection, times out in its queue, and outlives a restart", async () => {
  const server = await startRedis();
  onTestFinished(() => server.remove());
  vi.stubEnv("REDIS_URL", server.url);
  const { ping, close } = await loadExample();
  const admin = await createClient({ url: server.url }).connect();

  expect(await times(20, ping)).toEqual(Array(20).fill("PONG"));
  expect(await admin.clientList()).toHaveLength(2);

  await admin.sendCommand(["CLIENT", "PAUSE", "1500"]);
  const [held, queued] = await Promise.allSettled([ping(), ping()]);
  expect([held.value, queued.reason.message]).toEqual(["PONG", "resource pool timed out"]);
  admin.destroy();

  await server.stop();
  await eventually(() => expect(ping()).rejects.toMatchObject({ code: "ECONNREFUSED" }));
  await server.start();
  expect(await ping()).toBe("PONG");
  await close();
  await expect(ping()).rejects.toMatchObject({ code: "POOL_CLOSED" });
});
