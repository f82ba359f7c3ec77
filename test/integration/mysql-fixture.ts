import original from "mysql2/promise";
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished } from "vitest";
import ours from "../../src/mysql2/promise.js";
import { eventually } from "./outages.js";
import { startProxy } from "./proxy.js";
import { startMariaDB, startMySQL } from "./servers.js";

export const DRIVERS = { mysql2: original, "pools-ts": ours };
export const SERVERS = { MariaDB: startMariaDB, ...(!process.env.SKIP_MYSQL && { MySQL: startMySQL }) };

export const failureOf = (call) => call.then(expect.unreachable, (error) => error);
export const valueOf = async (call) => Object.values((await call)[0][0])[0];
export const threadOf = (it) => valueOf(it.query("select connection_id()"));

/** A connection of its own to `server`, which has the tables `writes` and `counts`. */
export async function administer(server) {
  const admin = await original.createConnection({ ...server.params, multipleStatements: true });
  await admin.on("error", () => {}).query(`
    create table if not exists writes (id int primary key);
    create table if not exists counts (id int primary key, n int);
    replace into counts values (1, 0), (2, 0)`);
  return admin;
}

/** Defines the same tests for each server. After each test its pools are ended, and must leave nothing there. */
export function onEachServer(define) {
  describe.each(Object.keys(SERVERS))("on %s", (name) => {
    const pools = [];
    let accounts = 0;
    const db = {
      name,
      // MySQL sends a password under the server's key, which is safe to fetch on loopback.
      open: (config, driver = ours) =>
        pools[
          pools.push(driver.createPool({ ...db.server.params, allowPublicKeyRetrieval: true, ...config })) - 1
        ],
      column: async (sql) => (await db.admin.query({ sql, rowsAsArray: true }))[0].flat(),
      written: () => db.column("select id from writes order by id"),
      threads: (where = "true") =>
        db.column(
          `select id from information_schema.processlist where db = 'test' and id <> connection_id() and ${where}`,
        ),
      /** A user who may see no threads but its own. */
      async account(limit = 0) {
        const user = `app${++accounts}`;
        await db.admin.query(`
          create user ${user}@'127.0.0.1' identified by 'secret' with max_user_connections ${limit};
          grant all on test.* to ${user}@'127.0.0.1'`);
        return { user, password: "secret" };
      },
      async proxy(server = db.server) {
        const proxy = await startProxy(`mysql://127.0.0.1:${server.params.port}`);
        onTestFinished(() => proxy.close());
        return Object.assign(proxy, { port: Number(new URL(proxy.url).port) });
      },
      /** Locks the rows of `counts`, and returns what unlocks them. */
      async lock() {
        await db.admin.query("begin; update counts set n = n");
        return () => db.admin.query("commit");
      },
      async restart(whileDown = () => {}) {
        await db.server.stop();
        await whileDown();
        await db.server.start();
        db.admin = await administer(db.server);
      },
      async clear() {
        await db.admin.query("rollback");
        await Promise.all(pools.splice(0).map((pool) => pool.end()));
        await eventually(async () => expect(await db.threads()).toEqual([]));
        await db.admin.query("delete from writes; update counts set n = 0");
      },
    };
    beforeAll(async () => {
      db.server = await SERVERS[name]();
      db.admin = await administer(db.server);
    });
    afterEach(() => db.clear());
    afterAll(() => db.server?.remove());
    define(db);
  });
}
