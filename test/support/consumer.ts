import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { run } from "./run.js";

/** A folder outside the checkout, removed when the test file ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "pools-ts-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Builds and packs the package into `folder`, and gives npm's account of the tarball. */
export async function pack(folder) {
  const output = await run("npm", ["pack", "--json", "--silent", "--pack-destination", folder]);
  const [tarball] = JSON.parse(output.slice(output.indexOf("[")));
  return { ...tarball, path: join(folder, tarball.filename) };
}

/** Makes a new project in `folder` that has installed `specs`. */
export async function install(folder, ...specs) {
  mkdirSync(folder);
  writeFileSync(join(folder, "package.json"), '{ "name": "consumer", "private": true }');
  await run("npm", ["install", "--no-audit", "--no-fund", "--prefer-offline", ...specs], {
    cwd: folder,
    timeout: 500_000,
  });
  return folder;
}
