// node examples/postgres/main.js postgres://user@127.0.0.1:5432/database
import { createPostgresPool } from "./pool.js";

const [url] = process.argv.slice(2);
if (url === undefined) throw new Error("give the URL of a PostgreSQL server");

const pool = createPostgresPool(url, { capacity: 4 });

function transaction(work) {
  return pool.use(async (client) => {
    try {
      await client.query("begin");
      const result = await work(client);
      await client.query("commit");
      return result;
    } catch (error) {
      // A client that cannot roll back must not reach the next caller.
      await client.query("rollback").catch(() => pool.discard(client));
      throw error;
    }
  });
}

try {
  const square = (n) => transaction((client) => client.query("select $1::int * $1::int as square", [n]));
  const results = await Promise.all([1, 2, 3, 4, 5, 6].map(square));
  console.log(results.map(({ rows }) => rows[0].square).join(" "));
  console.log(pool.statsJSON());
} finally {
  await pool.close();
}
