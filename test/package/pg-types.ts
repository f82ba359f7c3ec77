// Compiled against the installed package, and never run.
import { PrismaPg } from "@prisma/adapter-pg";
import { drizzle } from "drizzle-orm/node-postgres";
import { PostgresDialect } from "kysely";
import type * as pg from "pg";
import { readyHandler } from "pools-ts/health";
import ours, { Client, Pool, type PoolClient, type PoolConfig, type QueryResult, types } from "pools-ts/pg";

export async function inPlaceOfPg(config: pg.PoolConfig) {
  const extended: PoolConfig = { ...config, pool: { validate: (client) => client.query("select 1") } };
  const pool = new Pool(extended);
  const theirs: pg.Pool = pool;
  const client: PoolClient = await pool.connect();
  const count: number = (await pool.query<{ n: number }>("select 1 as n")).rows[0].n + pool.totalCount;
  pool.connect((error, lent, done) => done(error ?? lent?.port));
  pool.on("error", (error, idle) => [error.message, idle.port]).on("openTransaction", (left) => left.port);
  pool.end(() => {});
  readyHandler({ pool });
  // @ts-expect-error: a misspelt option
  new Pool({ pool: { leakTreshold: 1 } });
  const sharedWithKnex = { host: "db", pool: { min: 2, max: 10 } };
  new Pool(sharedWithKnex);
  // @ts-expect-error: a number, so the base class has not decayed to `any`
  pool.idleCount.length.toFixed();
  return [
    theirs,
    client,
    count,
    new Pool(config),
    drizzle(pool),
    new PostgresDialect({ pool }),
    new PrismaPg(pool),
  ];
}

export async function otherExports(config: ours.PoolConfig) {
  const pool: ours.Pool = new ours.Pool(config);
  const client: ours.PoolClient = await pool.connect();
  const result: ours.QueryResult<{ n: number }> & QueryResult = await client.query("select 1 as n");
  types.setTypeParser(types.builtins.INT8, Number);
  return [
    result.rows[0].n.toFixed(),
    pool.native.name,
    new Client(),
    new ours.Client(),
    ours.native && new ours.native.Pool().native,
  ];
}
