// A database for each tenant, on two connections in all:
// node examples/tenants/databases.js postgres://user@127.0.0.1:5432 tenant_a tenant_b tenant_c
import { createKeyedPostgres } from "./pool.js";

const [url, ...tenants] = process.argv.slice(2);
if (tenants.length === 0)
  throw new Error("give the URL of a PostgreSQL server, and the names of some databases");

const configFor = (tenant) => ({ connectionString: new URL(`/${encodeURIComponent(tenant)}`, url).href });
const pool = createKeyedPostgres(configFor, { capacity: 2 });

try {
  const ask = (tenant) => pool.use(tenant, (client) => client.query("select current_database() as name"));
  const results = await Promise.all([...tenants, ...tenants].map(ask));
  console.log(results.map(({ rows }) => rows[0].name).join(" "));
} finally {
  await pool.close();
}
