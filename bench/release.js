// This build beside an earlier one: npm run bench -- release --against <commit>
import { cross, interleave, ratio, table } from "./harness.js";
import { withRelease } from "./released-build.js";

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

export const release = (rounds, commit) =>
  withRelease(commit, async (folder) => {
    const heats = cross(CASES, LOADS).map((heat, index) => ({ ...heat, heat: index }));
    const find = await interleave("cycle", cross(heats, [{ build: "" }, { build: folder }]), rounds, "heat");
    const cell = (heat) => ratio(find({ heat, build: "" }, "ns"), find({ heat, build: folder }, "ns"));
    const rows = CASES.map(({ pool, style }, row) => [pool, style, cell(2 * row), cell(2 * row + 1)]);
    return { text: table([`A loan's time over that at ${commit}`, "Style", "solo", "contended"], rows) };
  });
