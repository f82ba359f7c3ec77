import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startMariaDB } from "../integration/servers.js";
import { install, pack, scratchFolder } from "../support/consumer.js";
import { ROOT, run } from "../support/run.js";

const folder = scratchFolder();
const { peerDependencies, devDependencies } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
let tarball, server;

beforeAll(async () => void ([tarball, server] = [await pack(folder), await startMariaDB()]));
afterAll(() => server?.remove());

test.each([peerDependencies.mysql2.slice(1), devDependencies.mysql2.slice(1)])(
  "with mysql2 %s, both builds keep the differences",
  async (version) => {
    const cwd = await install(join(folder, version), tarball.path, `mysql2@${version}`);
    for (const load of ["await import", "require"]) {
      const program = `(async () => {
        const [callbacks, { createPool, escape, default: mysql }] = [${load}("pools-ts/mysql2"), ${load}("pools-ts/mysql2/promise")];
        const pool = createPool({ ...${JSON.stringify(server.params)}, connectionLimit: 1, rollbackOnRelease: true });
        const seen = [pool.pool instanceof require("mysql2").Pool && mysql.createPool === createPool && callbacks.escape === escape];
        pool.on("openTransaction", () => seen.push("open")).native.on("destroyError", (error) => seen.push(error));
        await pool.query("begin");
        const it = await pool.getConnection();
        seen.push((await it.execute("select @@in_transaction as n"))[0][0].n);
        it.release();
        await pool.query({ sql: "select sleep(60)", timeout: 50 }).catch(({ code }) => seen.push(code));
        const threads = "select count(*) as n from information_schema.processlist where id = " + it.threadId;
        seen.push((await pool.query(threads))[0][0].n);
        await pool.query("kill connection_id()").catch(() => new Promise((resolve) => setTimeout(resolve, 100)));
        seen.push((await pool.query("select 7 as n"))[0][0].n);
        await pool.end();
        console.log(seen.join());
      })()`;
      expect(await run(process.execPath, ["--eval", program], { cwd, timeout: 30_000 })).toBe(
        "true,open,0,PROTOCOL_SEQUENCE_TIMEOUT,0,7",
      );
    }
  },
);

test("the pools type-check wherever mysql2's do, through import and require", async () => {
  const peers = ["mysql2", "@types/node", "kysely", "drizzle-orm"].map(
    (it) => `${it}@${devDependencies[it]}`,
  );
  const cwd = await install(join(folder, "typed"), tarball.path, ...peers);
  const files = ["types.mts", "types.cts"];
  for (const file of files) copyFileSync(new URL("mysql2-types.ts", import.meta.url), join(cwd, file));
  // Drizzle's own declarations name drivers that are not installed.
  const flags = ["--noEmit", "--strict", "--skipLibCheck", "--module", "nodenext", "--target", "es2022"];
  expect(
    await run(join(ROOT, "node_modules/.bin/tsc"), [...flags, "--types", "node", ...files], { cwd }),
  ).toBe("");
});
