import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { build, transform } from "esbuild";
import { beforeAll, describe, expect, test } from "vitest";
import { openBrowser } from "../support/browser.js";
import { install, pack, scratchFolder } from "../support/consumer.js";
import { findProgram } from "../support/find-program.js";
import { serve } from "../support/http.js";
import { ROOT, run } from "../support/run.js";

const folder = scratchFolder();
const cwd = join(folder, "consumer");

const NODES = { 20: "20.20.2", 22: "22.22.3", 24: "24.16.0" };
const nodeOf = (major) => join(folder, `node${major}`, "bin/node");
const fromNpm = (path) => join(import.meta.dirname, "node_modules", path);

/** `.ci/run` sets this, and says so, on a machine without micromamba. */
const skipsNodes = process.env.SKIP_NODE_VERSIONS === "1";

beforeAll(async () => {
  if (skipsNodes) return;
  const micromamba = findProgram("micromamba", "it fetches each version of Node from conda-forge.");
  for (const [major, version] of Object.entries(NODES)) {
    const flags = ["--yes", "--quiet", "--override-channels", "--channel", "conda-forge"];
    await run(micromamba, [
      "create",
      ...flags,
      "--prefix",
      join(folder, `node${major}`),
      `nodejs=${version}`,
    ]);
  }
});

beforeAll(async () => {
  await install(cwd, (await pack(folder)).path);
  for (const name of ["smoke", "context"]) {
    const source = readFileSync(new URL(`${name}.ts`, import.meta.url), "utf8");
    // Node 20 and 22 have the symbols of `await using`, but not its syntax.
    const { code } = await transform(source, { loader: "ts", target: "es2022" });
    writeFileSync(join(cwd, `${name}.mjs`), code);
  }
});

describe.each([
  ["Node 20", nodeOf(20)],
  ["Node 22", nodeOf(22)],
  ["Node 22 with context frames", nodeOf(22), "--experimental-async-context-frame"],
  ["Node 24", nodeOf(24)],
  ["Bun", fromNpm("bun/bin/bun.exe")],
  ["Deno", fromNpm("deno/deno"), "run", "--no-prompt"],
])("on %s", (name, program, ...flags) => {
  const check = test.skipIf(skipsNodes && name.startsWith("Node"));
  const env = {
    ...process.env,
    DENO_NO_UPDATE_CHECK: "1",
    DENO_DIR: join(folder, "deno"),
    DO_NOT_TRACK: "1",
  };
  const start = (file) => run(program, [...flags, file], { cwd, env, timeout: 60_000 });

  check("the smoke suite passes, and the process ends without close", async () => {
    expect(await start("smoke.mjs")).toBe("passed");
  });

  check("the factory and use's callback run in their caller's context", async () => {
    expect(await start("context.mjs")).toBe("waiter waiter");
  });
});

/** Fails on any import from `node:`, as the platform is the browser. */
async function bundle(contents) {
  const options = {
    bundle: true,
    minify: true,
    write: false,
    format: "esm",
    target: "es2022",
    platform: "browser",
  };
  return (await build({ ...options, stdin: { contents, resolveDir: cwd } })).outputFiles[0].text;
}

test("bundled, the smoke suite passes in Chromium", async () => {
  const script = await bundle('import "./smoke.mjs";');
  const url = await serve((request, response) => {
    const isScript = request.url === "/smoke.js";
    response.setHeader("content-type", isScript ? "text/javascript" : "text/html");
    response.end(isScript ? script : '<!doctype html><script type="module" src="/smoke.js"></script>');
  });
  const browser = await openBrowser();
  const page = await browser.newPage();
  const outcome = new Promise((resolve) =>
    page.on("console", (message) => resolve(message.text())).on("pageerror", resolve),
  );
  await page.goto(url);
  expect(await outcome).toBe("passed");
});

test("importing only IDPool leaves the other pools out", async () => {
  const others = ["ResourcePool", "RoundRobin", "Numbered", "removeAllListeners"];
  const [all, ids] = await Promise.all(
    ["*", "{ IDPool }"].map((names) => bundle(`export ${names} from "pools-ts";`)),
  );
  expect(others.filter((name) => all.includes(name))).toEqual(others);
  expect(others.filter((name) => ids.includes(name))).toEqual([]);
});

test("importing only createPool leaves KeyedPool out", async () => {
  const [all, one] = await Promise.all(
    ["*", "{ createPool }"].map((names) => bundle(`export ${names} from "pools-ts";`)),
  );
  for (const text of ["capacityPerKey", "in use of a budget of"]) {
    expect([all.includes(text), one.includes(text)]).toEqual([true, false]);
  }
});

test.each([
  ["the main entry", "*"],
  ["`createPool` alone", "{ createPool }"],
  ["`ResourcePool` alone", "{ ResourcePool }"],
  ["`IDPool` alone", "{ IDPool }"],
])("the docs state the size of %s, rounded", async (label, names) => {
  const code = await bundle(`export ${names} from "pools-ts";`);
  const sizes = [code.length / 1000, gzipSync(code).length / 1000];
  const row = readFileSync(join(ROOT, "docs/performance.md"), "utf8")
    .split("\n")
    .find((line) => line.startsWith(`| ${label}`));
  const stated = row.match(/[\d.]+(?= kB)/g);
  // Each is held to the digits that it shows, and a little for the zlib of another Node.
  for (const [index, size] of sizes.entries())
    expect(Math.abs(stated[index] - size), `it is ${sizes} kB`).toBeLessThan(
      stated[index].includes(".") ? 0.1 : 0.6,
    );
});
