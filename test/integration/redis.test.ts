import { createClient } from "redis";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { createRedisPool } from "../../examples/redis/pool.js";
import { node } from "../support/run.js";
import { hideDeadConnections, surviveOutages } from "./outages.js";
import { startRedis } from "./servers.js";

const redis = {
  createPool: (options) => createRedisPool(redis.server.url, options),
  query: (client, text) => client.echo(text),
  async watch() {
    const client = await createClient({ url: redis.server.url }).connect();
    return {
      count: async () => (await client.clientList()).length - 1,
      kill: () => client.sendCommand(["CLIENT", "KILL", "TYPE", "normal", "SKIPME", "yes"]),
      close: () => client.close(),
    };
  },
};

beforeAll(async () => void (redis.server = await startRedis()));
afterAll(() => redis.server?.remove());

describe.each(["caller", "background"])("with creation by %s", (creation) => {
  test("200 callers on 8 slots outlast kills and a restart, within capacity", () =>
    surviveOutages(redis, creation));

  test("connections that died while idle are replaced unseen", () => hideDeadConnections(redis, creation));
});

test("the example runs", async () => {
  expect(await node("examples/redis/main.js", redis.server.url)).toMatch(/^a b c\n/);
});

test("a discarded connection that is blocked takes no job", async () => {
  const pool = redis.createPool();
  const [blocked, other] = [await pool.get(), await pool.get()];
  const popped = blocked.blPop("jobs", 0).catch(() => "ended");
  await vi.waitFor(async () => expect(await other.info("clients")).toContain("blocked_clients:1"));
  pool.discard(blocked);
  await vi.waitFor(async () => expect(await other.info("clients")).toContain("blocked_clients:0"));
  await other.rPush("jobs", "a");
  expect([await popped, await other.lLen("jobs")]).toEqual(["ended", 1]);
  pool.put(other);
  await pool.close();
});

test("a WATCH does not reach the next borrower", async () => {
  const pool = redis.createPool({ capacity: 1 });
  await pool.use((client) => client.watch("stock").then(() => client.set("stock", "1")));
  expect(await pool.use((client) => client.multi().incr("stock").exec())).toEqual([2]);
  await pool.close();
});
