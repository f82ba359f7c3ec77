import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const ROOT = fileURLToPath(new URL("..", import.meta.url));

/** Builds `commit` in a folder that lasts as long as `work`. */
export async function withRelease(commit, work) {
  const folder = mkdtempSync(join(tmpdir(), "pools-ts-release-"));
  try {
    execFileSync("tar", ["-x", "-C", folder], {
      input: execFileSync("git", ["archive", commit], { cwd: ROOT, maxBuffer: 2 ** 28 }),
    });
    symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
    execFileSync(process.execPath, ["scripts/build.js"], { cwd: folder, stdio: "inherit" });
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
