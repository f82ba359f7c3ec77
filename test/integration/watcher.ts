import pg from "pg";

/** A connection of its own, which counts and kills the others as the server sees them. */
export async function watchPostgres(url) {
  const client = new pg.Client(url).on("error", () => {});
  await client.connect();
  // A backend that has been told to end says so to its client a moment before it leaves this view.
  const killed = [];
  const others =
    "from pg_stat_activity where backend_type = 'client backend' and pid <> pg_backend_pid() and pid <> all($1)";
  return {
    rows: async (text, values) => (await client.query(text, values)).rows,
    count: async () => (await client.query(`select pid ${others}`, [killed])).rowCount,
    async kill() {
      const { rows } = await client.query(`select pid, pg_terminate_backend(pid) ${others}`, [killed]);
      killed.push(...rows.map(({ pid }) => pid));
      return rows.length;
    },
    close: () => client.end(),
  };
}
