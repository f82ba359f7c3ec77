// A schema for each tenant. A connection changes tenant with one SET, and is never closed to make room:
// node examples/tenants/schemas.js postgres://user@127.0.0.1:5432/database tenant_a tenant_b tenant_c
import { createKeyedPostgres } from "./pool.js";

const [connectionString, ...tenants] = process.argv.slice(2);
if (tenants.length === 0)
  throw new Error("give the URL of a PostgreSQL database, and the names of some schemas");

const enter = (client, tenant) => client.query(`set search_path to ${client.escapeIdentifier(tenant)}`);
// A new connection needs the SET too: `rekey` runs only on one that had another key.
const pool = createKeyedPostgres(() => ({ connectionString }), { capacity: 2, prepare: enter, rekey: enter });

try {
  const ask = (tenant) => pool.use(tenant, (client) => client.query("select current_schema() as name"));
  const results = await Promise.all([...tenants, ...tenants].map(ask));
  console.log(results.map(({ rows }) => rows[0].name).join(" "));
  console.log(`${pool.stats().created} connections`);
} finally {
  await pool.close();
}
