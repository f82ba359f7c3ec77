// Compiled against the installed package, and never run.
import { drizzle } from "drizzle-orm/mysql2";
import { MysqlDialect } from "kysely";
import type * as callbacks from "mysql2";
import type * as promises from "mysql2/promise";
import { readyHandler } from "pools-ts/health";
import ourCallbacks, { createPool as createCallbackPool } from "pools-ts/mysql2";
import mysql, { createPool, type Pool, type PoolOptions, type RowDataPacket } from "pools-ts/mysql2/promise";

export async function withPromises(config: promises.PoolOptions) {
  const extended: PoolOptions = {
    ...config,
    acquireTimeout: 1000,
    onConnect: (connection) => connection.query("set @a = 1").then(([rows]) => rows),
    pool: { loanTimeout: 1000 },
  };
  const pool: Pool = createPool(extended);
  const theirs: promises.Pool = pool;
  const connection: mysql.PoolConnection = await pool.getConnection();
  const [rows] = await connection.query<(mysql.RowDataPacket & RowDataPacket)[]>("select 1");
  pool.on("openTransaction", (left) => left.threadId).on("enqueue", () => {});
  readyHandler({ pool, callbacks: pool.pool });
  // @ts-expect-error: a misspelt option
  mysql.createPool({ pool: { loanTimout: 1 } });
  // @ts-expect-error: a number, so the pool has not decayed to `any`
  pool.native.capacity.length.toFixed();
  return [theirs, rows.length, drizzle(pool), mysql.createConnection(config), mysql.createPool("mysql://db")];
}

export function withCallbacks(config: callbacks.PoolOptions) {
  const pool: ourCallbacks.Pool = createCallbackPool(config);
  const theirs: callbacks.Pool = pool;
  pool.getConnection((error, connection) => error?.code ?? connection.release());
  return [theirs, pool.promise().native.name, drizzle(pool), new MysqlDialect({ pool })];
}
