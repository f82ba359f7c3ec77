import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { startPostgres } from "../integration/servers.js";
import { install, pack, scratchFolder } from "../support/consumer.js";
import { ROOT, run } from "../support/run.js";

const folder = scratchFolder();
const { peerDependencies, devDependencies } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
let tarball;

beforeAll(async () => void (tarball = await pack(folder)));

test("with the oldest pg of the peer range, both builds keep the differences", async ({ onTestFinished }) => {
  const oldest = [`pg@${peerDependencies.pg.slice(1)}`, "pg-pool@3.1.1"];
  const cwd = await install(join(folder, "oldest"), tarball.path, ...oldest);
  const server = await startPostgres();
  onTestFinished(() => server.remove());
  for (const load of ["await import", "require"]) {
    const program = `(async () => {
      const { Pool, default: pg } = ${load}("pools-ts/pg");
      const pool = new Pool({ connectionString: "${server.url}", max: 1 });
      const seen = [pool instanceof require("pg").Pool && pg.Pool === Pool && pg.types === require("pg").types];
      pool.on("openTransaction", () => seen.push("open"));
      await pool.query("begin");
      const client = await pool.connect();
      await client.query("begin");
      client.query("select 1", () => client.release());
      client.query("commit");
      const doomed = await pool.connect();
      seen.push(doomed === client);
      await doomed.query("select pg_terminate_backend(pg_backend_pid())").catch(() => doomed.release());
      seen.push((await pool.query("select 7 as n")).rows[0].n);
      await pool.end();
      console.log(seen.join());
    })()`;
    expect(await run(process.execPath, ["--eval", program], { cwd })).toBe("true,open,true,7");
  }
});

test("the Pool type-checks wherever pg's does, through import and require", async () => {
  const peers = ["pg", "@types/pg", "kysely", "drizzle-orm", "@prisma/adapter-pg"];
  const cwd = await install(
    join(folder, "typed"),
    tarball.path,
    ...peers.map((it) => `${it}@${devDependencies[it]}`),
  );
  const files = ["types.mts", "types.cts"];
  for (const file of files) copyFileSync(new URL("pg-types.ts", import.meta.url), join(cwd, file));
  // Drizzle's own declarations name drivers that are not installed.
  const flags = ["--noEmit", "--strict", "--skipLibCheck", "--module", "nodenext", "--target", "es2022"];
  expect(await run(join(ROOT, "node_modules/.bin/tsc"), [...flags, ...files], { cwd })).toBe("");
});
