// On Cloudflare Workers a timer, a promise and an async context each belong to one request.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { builtinModules, createRequire } from "node:module";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { build } from "esbuild";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startPostgres } from "../integration/servers.js";
import { scratchFolder } from "../support/consumer.js";
import { ROOT } from "../support/run.js";

const folder = scratchFolder();
let postgres, workerd, origin;

const config = (url) => `
  using Workerd = import "/workerd/workerd.capnp";
  const config :Workerd.Config = (
    services = [
      (name = "main", worker = (
        modules = [(name = "worker.js", esModule = embed "worker.js")],
        compatibilityDate = "2026-01-01",
        compatibilityFlags = ["nodejs_compat"],
        bindings = [(name = "DATABASE_URL", text = "${url}")],
      )),
      (name = "internet", network = (allow = ["local"])),
    ],
    sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")],
  );
`;

beforeAll(async () => {
  postgres = await startPostgres();
  await build({
    entryPoints: [join(import.meta.dirname, "worker.js")],
    outdir: folder,
    bundle: true,
    format: "esm",
    conditions: ["workerd"],
    // The other file of this folder rebuilds dist/ meanwhile.
    alias: { "pools-ts/pg": join(ROOT, "src/pg/index.ts"), "pools-ts": join(ROOT, "src/index.ts") },
    external: ["node:*", "cloudflare:*", "pg-native", ...builtinModules],
    banner: { js: 'import { createRequire } from "node:module"; const require = createRequire("/");' },
  });
  writeFileSync(join(folder, "config.capnp"), config(postgres.url));
  const program = createRequire(import.meta.url)("workerd").default;
  workerd = spawn(program, ["serve", "config.capnp", "--control-fd=3"], {
    cwd: folder,
    stdio: ["ignore", "inherit", "inherit", "pipe"],
  });
  origin = `http://127.0.0.1:${JSON.parse((await once(workerd.stdio[3], "data"))[0]).port}`;
});

afterAll(async () => {
  workerd?.kill("SIGKILL");
  await postgres?.remove();
});

async function ask(path, pause) {
  const answers = [];
  for (let request = 0; request < 8; request++) {
    const response = await fetch(`${origin}${path}?${request}`, { signal: AbortSignal.timeout(20_000) });
    answers.push(await response.text());
    await sleep(pause);
  }
  return answers;
}

test.each(["/pg-made-at-load", "/pg-made-in-a-request"])(
  "%s serves more requests than max, with maxUses: 1",
  async (path) => {
    for (const pause of [0, 150]) expect(await ask(path, pause)).toEqual(Array(8).fill("ok"));
  },
);

test("createPool outlives the request that made it, and then creates in no request's context", async () => {
  expect(await ask("/createPool", 0)).toEqual(["?0", ...Array(7).fill("none")]);
});
