// Builds dist/esm and dist/cjs. Comments stay in the declarations, where editors show them, and
// are left out of the JavaScript to keep the package small.
import { execFileSync } from "node:child_process";
import { rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";

const compiler = createRequire(import.meta.url).resolve("typescript/bin/tsc");
const tsc = (...flags) => execFileSync(process.execPath, [compiler, ...flags], { stdio: "inherit" });

rmSync("dist", { recursive: true, force: true });
tsc("--outDir", "dist/esm", "--declaration", "--emitDeclarationOnly");
tsc("--outDir", "dist/esm", "--removeComments", "--noCheck");

const commonjs = [
  "--outDir",
  "dist/cjs",
  "--module",
  "commonjs",
  "--moduleResolution",
  "bundler",
  "--noCheck",
];
tsc(...commonjs, "--declaration", "--emitDeclarationOnly");
tsc(...commonjs, "--removeComments");
writeFileSync("dist/cjs/package.json", `{ "type": "commonjs", "sideEffects": false }\n`);
