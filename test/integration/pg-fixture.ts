import { afterAll, afterEach, beforeAll, expect, onTestFinished } from "vitest";
import { Pool } from "../../src/pg/index.js";
import { eventually } from "./outages.js";
import { startProxy } from "./proxy.js";
import { startPostgres } from "./servers.js";
import { watchPostgres } from "./watcher.js";

/** A server for one test file, with a table `writes`. After each test its pools are ended, and must leave nothing. */
export function usePostgres(options) {
  const pools = [];
  const database = {
    open: (config) => pools[pools.push(new Pool({ connectionString: database.server.url, ...config })) - 1],
    written: async () =>
      (await database.watcher.rows("select id from writes order by id")).map(({ id }) => id),
    async proxy(delay) {
      const proxy = await startProxy(database.server.url, delay);
      onTestFinished(() => proxy.close());
      return proxy;
    },
    async restart(whileDown) {
      await database.server.stop();
      await whileDown();
      await database.server.start();
      database.watcher = await watchPostgres(database.server.url);
    },
  };
  beforeAll(async () => {
    database.server = await startPostgres(options);
    database.watcher = await watchPostgres(database.server.url);
    await database.watcher.rows("create table writes (id int primary key)");
  });
  afterEach(async () => {
    await Promise.all(pools.splice(0).map((pool) => pool[Symbol.asyncDispose]()));
    await eventually(async () => expect(await database.watcher.count()).toBe(0));
    await database.watcher.rows("truncate writes");
  });
  afterAll(() => database.server?.remove());
  return database;
}

export const times = (count, call) => Promise.all(Array.from({ length: count }, (_, index) => call(index)));
