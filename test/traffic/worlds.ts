import { expect } from "vitest";
import { node } from "../support/run.js";

export const measure = async (args) =>
  JSON.parse(await node("bench/child.js", "traffic", JSON.stringify(args)));

const total = (rows, figure) => rows.reduce((sum, row) => sum + figure(row), 0);

/** A world that fails is printed whole, with its seed. */
export async function checkWorlds(from, count) {
  const rows = await measure({ part: "worlds", from, count });
  expect(rows).toHaveLength(count);
  expect(rows.filter(({ ours, peer }) => ours.failed > peer.failed)).toEqual([]);
  const far = rows.filter(({ isClose }) => !isClose).map(({ seed }) => seed);
  expect(far.length, `the mean wait is too long with seeds ${far}`).toBeLessThanOrEqual(0.02 * count);
  expect(3 * total(rows, ({ ours }) => ours.connects)).toBeLessThanOrEqual(
    total(rows, ({ peer }) => peer.connects),
  );
}

export async function checkKeyedWorlds(from, count) {
  const rows = await measure({ part: "keyedWorlds", from, count });
  expect(rows).toHaveLength(count);
  expect(rows.filter(({ ours, capacity }) => ours.failed > 0 || ours.mostOpen > capacity)).toEqual([]);
  const far = rows.filter(({ isClose }) => !isClose).map(({ seed }) => seed);
  expect(far.length, `the mean wait is too long with seeds ${far}`).toBeLessThanOrEqual(0.02 * count);
}
