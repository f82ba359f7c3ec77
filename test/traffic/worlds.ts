import { expect } from "vitest";
import { run } from "../support/run.js";

export const measure = async (args) =>
  JSON.parse(
    await run(process.execPath, ["bench/child.js", "traffic", JSON.stringify(args)], { timeout: 600_000 }),
  );

const total = (rows, figure) => rows.reduce((sum, row) => sum + figure(row), 0);

function checkClose(rows, count) {
  expect(rows).toHaveLength(count);
  const far = rows.filter(({ isClose }) => !isClose).map(({ seed }) => seed);
  expect(far.length, `the wait is too long with seeds ${far}`).toBeLessThanOrEqual(0.02 * count);
}

/** A world that fails is printed whole, with its seed. */
export async function checkWorlds(from, count) {
  const rows = await measure({ part: "worlds", from, count });
  checkClose(rows, count);
  expect(rows.filter(({ ours, peer }) => ours.failed > peer.failed)).toEqual([]);
  expect(3 * total(rows, ({ ours }) => ours.connects)).toBeLessThanOrEqual(
    total(rows, ({ peer }) => peer.connects),
  );
}

/** `part` is `keyedWorlds` or `mixedTenants`. */
export async function checkTenants(part, from, count) {
  const rows = await measure({ part, from, count });
  checkClose(rows, count);
  expect(rows.filter(({ ours, capacity }) => ours.failed > 0 || ours.mostOpen > capacity)).toEqual([]);
}

/** A fleet that is too big for its server collapses with either pool, so only its wait is compared. */
export async function checkFleets(from, count) {
  const all = await measure({ part: "fleets", from, count });
  checkClose(all, count);
  const rows = all.filter(({ isTooBig }) => !isTooBig);
  expect(rows.length).toBeGreaterThan(0.9 * count);
  expect(rows.filter(({ ours, peer }) => ours.failed > peer.failed + 0.01 * ours.calls)).toEqual([]);
  expect(5 * total(rows, ({ ours }) => ours.failed)).toBeLessThan(total(rows, ({ peer }) => peer.failed));
}
