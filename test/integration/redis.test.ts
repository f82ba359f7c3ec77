import { createClient } from "redis";
import { afterAll, beforeAll, expect, test } from "vitest";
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

test("200 callers on 8 slots outlast kills and a restart, within capacity", () => surviveOutages(redis));

test("connections that died while idle are replaced unseen", () => hideDeadConnections(redis));

test("the example runs", async () => {
  expect(await node("examples/redis/main.js", redis.server.url)).toMatch(/^a b c\n/);
});
