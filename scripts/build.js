// Builds dist/esm and dist/cjs. Comments stay in the declarations, where editors show them, and
// are left out of the JavaScript to keep the package small. The source maps lead to src/, which is shipped too.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { importsOf } from "./imports.js";

const compiler = createRequire(import.meta.url).resolve("typescript/bin/tsc");

async function tsc(...flags) {
  const [code] = await once(spawn(process.execPath, [compiler, ...flags], { stdio: "inherit" }), "exit");
  if (code !== 0) process.exitCode = 1;
}

/** Removes the declarations that no entry leads to, which no user can see. */
function pruneDeclarations() {
  const { exports } = JSON.parse(readFileSync("package.json", "utf8"));
  const entries = Object.values(exports).filter((entry) => typeof entry === "object");
  const reached = new Set(entries.flatMap((entry) => [join(entry.import.types), join(entry.require.types)]));
  for (const file of reached) {
    for (const next of importsOf(file, ".d.ts")) reached.add(next);
  }
  for (const file of readdirSync("dist", { recursive: true }).map((path) => join("dist", path))) {
    if (file.endsWith(".d.ts") && !reached.has(file)) rmSync(file);
  }
}

const commonjs = [
  "--outDir",
  "dist/cjs",
  "--module",
  "commonjs",
  "--moduleResolution",
  "bundler",
  "--noCheck",
];

rmSync("dist", { recursive: true, force: true });
await Promise.all([
  tsc("--outDir", "dist/esm", "--declaration", "--emitDeclarationOnly"),
  tsc("--outDir", "dist/esm", "--removeComments", "--sourceMap", "--noCheck"),
  tsc(...commonjs, "--declaration", "--emitDeclarationOnly"),
  tsc(...commonjs, "--removeComments", "--sourceMap"),
]);
pruneDeclarations();
writeFileSync("dist/cjs/package.json", `{ "type": "commonjs", "sideEffects": false }\n`);
// The compiler exports getters, which sinon cannot stub as it can pg's own properties. And pg has `native` in
// CommonJS alone, as a getter that `export *` does not copy.
appendFileSync(
  "dist/cjs/pg/index.js",
  `
module.exports = Object.defineProperties({ ...exports }, {
  __esModule: { value: true },
  native: { get: () => exports.default.native },
});
`,
);
for (const entry of ["index", "promise"]) {
  const writable = "module.exports = Object.defineProperty({ ...exports }, '__esModule', { value: true });";
  appendFileSync(`dist/cjs/mysql2/${entry}.js`, `\n${writable}\n`);
}
