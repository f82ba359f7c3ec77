import { copyFileSync, cpSync, existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, expect, test } from "vitest";
import { install, pack, scratchFolder } from "../support/consumer.js";
import { ROOT, run } from "../support/run.js";

const folder = scratchFolder();
const bin = (name) => join(ROOT, "node_modules", ".bin", name);
let tarball;
let consumer;

beforeAll(async () => {
  tarball = await pack(folder);
  consumer = await install(join(folder, "from-tarball"), tarball.path);
});

async function expectPoolsToRun(cwd) {
  for (const [type, load] of [
    ["module", "await import"],
    ["commonjs", "require"],
  ]) {
    const program = `(async () => {
      const { ResourcePool } = ${load}("pools-ts");
      const { NewIDPool } = ${load}("pools-ts/go");
      const { WorkPool } = ${load}("pools-ts/patterns");
      const { statsResponse } = ${load}("pools-ts/health");
      const pool = new ResourcePool(() => ({ id: NewIDPool().Get(), close() {} }), { capacity: 1 });
      const id = await new WorkPool(1).run(() => pool.use((resource) => resource.id));
      await pool.close();
      console.log(id, statsResponse({ pool }).status);
    })()`;
    expect(await run(process.execPath, [`--input-type=${type}`, "--eval", program], { cwd })).toBe("1 503");
  }
}

test("installed from a tarball, it runs through import and require", () => expectPoolsToRun(consumer));

test("installed from a git URL, it builds itself and runs through import and require", async () => {
  // A repository of its own, so that what is tested is the working tree, committed or not.
  const repository = join(folder, "repository");
  const files = await run("git", ["ls-files", "--cached", "--others", "--exclude-standard"]);
  for (const file of files.split("\n")) {
    if (existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(repository, file));
  }
  const git = (...args) =>
    run("git", ["-c", "user.name=test", "-c", "user.email=test@example.invalid", ...args], {
      cwd: repository,
    });
  await git("init", "--quiet");
  await git("add", ".");
  await git("commit", "--quiet", "--no-gpg-sign", "--message", "Working tree");
  await expectPoolsToRun(await install(join(folder, "from-git"), `git+${pathToFileURL(repository)}`));
});

test("it brings eventemitter3 and nothing else", () => {
  const installed = readdirSync(join(consumer, "node_modules")).filter((name) => !name.startsWith("."));
  expect(installed).toEqual(["eventemitter3", "pools-ts"]);
});

test("pools-ts/otel loads both ways once its peer is installed", async () => {
  const cwd = await install(join(folder, "with-otel"), tarball.path, "@opentelemetry/api@1");
  const program = `import("pools-ts/otel").then((it) => console.log(typeof it.instrument, typeof require("pools-ts/otel").instrument))`;
  expect(await run(process.execPath, ["--eval", program], { cwd })).toBe("function function");
});

test("the main entry loads no other entry", async () => {
  const program = `require("pools-ts"); console.log(Object.keys(require.cache).join())`;
  const loaded = await run(process.execPath, ["--eval", program], { cwd: consumer });
  expect(loaded).toContain("resource-pool.js");
  expect(loaded).not.toMatch(/[\\/](go|patterns|health|otel|pg|mysql2)[\\/]/);
});

test("the tarball is small, and holds only the build, its source and its papers", () => {
  const others = tarball.files.map(({ path }) => path).filter((path) => !/^(dist|src)\//.test(path));
  const manual = readdirSync(join(ROOT, "docs")).map((name) => `docs/${name}`);
  expect(others.sort()).toEqual(["LICENSE", "README.md", ...manual, "package.json"].sort());
  expect(tarball.size).toBeLessThan(450_000);
});

test.each([
  ["module", "await import"],
  ["commonjs", "require"],
])("a stack trace in a %s leads to the line of TypeScript", async (type, load) => {
  const program = `(async () => new (${load}("pools-ts")).IDPool().put(1))().catch((it) => console.log(it.stack))`;
  const flags = ["--enable-source-maps", `--input-type=${type}`, "--eval", program];
  const stack = await run(process.execPath, flags, { cwd: consumer });
  const [, file, line] = /\((\S*src\/id-pool\/id-pool\.ts):(\d+)/.exec(stack);
  expect(readFileSync(file, "utf8").split("\n")[line - 1]).toContain("throw");
});

test("every link in the installed README and manual leads to a file that is there", () => {
  const installed = join(consumer, "node_modules", "pools-ts");
  const pages = tarball.files.map(({ path }) => join(installed, path)).filter((path) => path.endsWith(".md"));
  const targets = pages.flatMap((page) =>
    [...readFileSync(page, "utf8").matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, link]) =>
      join(dirname(page), link),
    ),
  );
  expect(targets.length).toBeGreaterThan(10);
  expect(targets.filter((path) => !existsSync(path))).toEqual([]);
});

test("publint finds nothing", async () => {
  expect(await run(bin("publint"), ["run", tarball.path, "--strict"])).toContain("All good");
});

test("the types resolve under every module resolution", async () => {
  expect(await run(bin("attw"), [tarball.path, "--no-definitely-typed"])).toContain("No problems found");
});

test("the types accept right programs and refuse wrong ones, in ESM and CommonJS, without Node's types", async () => {
  const files = ["types.mts", "types.cts"];
  for (const file of files) copyFileSync(new URL("types.ts", import.meta.url), join(consumer, file));
  const flags = [
    "--noEmit",
    "--strict",
    "--exactOptionalPropertyTypes",
    "--module",
    "nodenext",
    "--target",
    "es2022",
  ];
  expect(await run(bin("tsc"), [...flags, ...files], { cwd: consumer })).toBe("");
});

test.each(["typescript@5.2", "typescript@6"])(
  "the declarations compile with %s under lib es2020",
  async (compiler) => {
    const cwd = await install(join(folder, compiler), tarball.path, compiler);
    copyFileSync(new URL("types.ts", import.meta.url), join(cwd, "types.mts"));
    const flags = [
      "--noEmit",
      "--strict",
      "--module",
      "nodenext",
      "--target",
      "es2020",
      "--lib",
      "es2020,dom",
    ];
    expect(await run(join(cwd, "node_modules/.bin/tsc"), [...flags, "types.mts"], { cwd })).toBe("");
  },
);
