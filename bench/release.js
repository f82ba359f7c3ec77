// This build beside an earlier one: npm run bench -- release --against <commit>
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { cross, interleave, ratio, table } from "./harness.js";

const ROOT = fileURLToPath(new URL("..", import.meta.url));

const CASES = [
  { pool: "createPool", style: "get and put" },
  { pool: "createPool", style: "use()" },
  { pool: "createPool", style: "use(), async work" },
  { pool: "createPool", style: "lease()" },
  { pool: "new ResourcePool", style: "get and put" },
  { pool: "new ResourcePool, no idleTimeout", style: "get and put" },
  { pool: "KeyedPool", style: "get and put", keys: 10 },
];
const LOADS = [
  { capacity: 10, callers: 1 },
  { capacity: 10, callers: 100 },
];

function build(commit) {
  const folder = mkdtempSync(join(tmpdir(), "pools-ts-release-"));
  execFileSync("tar", ["-x", "-C", folder], {
    input: execFileSync("git", ["archive", commit], { cwd: ROOT, maxBuffer: 2 ** 28 }),
  });
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
  execFileSync(process.execPath, ["scripts/build.js"], { cwd: folder, stdio: "inherit" });
  return folder;
}

export async function release(rounds, commit) {
  const folder = build(commit);
  try {
    const heats = cross(CASES, LOADS).map((heat, index) => ({ ...heat, heat: index }));
    const find = await interleave("cycle", cross(heats, [{ build: "" }, { build: folder }]), rounds, "heat");
    const cell = (heat) => ratio(find({ heat, build: "" }, "ns"), find({ heat, build: folder }, "ns"));
    const rows = CASES.map(({ pool, style }, row) => [pool, style, cell(2 * row), cell(2 * row + 1)]);
    return { text: table([`A loan's time over that at ${commit}`, "Style", "solo", "contended"], rows) };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
