// node examples/postgres/main.js postgres://user@127.0.0.1:5432/database
import { Pool } from "pools-ts/pg";

const [connectionString] = process.argv.slice(2);
if (connectionString === undefined) throw new Error("give the URL of a PostgreSQL server");

// With a timeout, callers wait out a restart of the server.
const pool = new Pool({ connectionString, max: 4, connectionTimeoutMillis: 10_000 });

async function transaction(work) {
  const client = await pool.connect();
  try {
    await client.query("begin");
    const result = await work(client);
    await client.query("commit");
    return result;
  } catch (error) {
    // If this fails too, the pool closes the client.
    await client.query("rollback").catch(() => {});
    throw error;
  } finally {
    client.release();
  }
}

try {
  const square = (n) => transaction((client) => client.query("select $1::int * $1::int as square", [n]));
  const results = await Promise.all([1, 2, 3, 4, 5, 6].map(square));
  console.log(results.map(({ rows }) => rows[0].square).join(" "));
  console.log(pool.statsJSON());
} finally {
  await pool.end();
}
