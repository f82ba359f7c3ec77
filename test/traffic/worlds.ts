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
  expect(far.length, `it is not close with seeds ${far}`).toBeLessThanOrEqual(0.02 * count);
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

/** `part` is `mishaps` or `keyedMishaps`. A world is close if ours fails at most 1% more of its callers than tarn. */
export async function checkMishaps(part, from, count) {
  const rows = [];
  // In batches, since the hours of a sparse world are slow to play.
  for (let done = 0; done < count; done += 300)
    rows.push(...(await measure({ part, from: from + done, count: Math.min(300, count - done) })));
  checkClose(rows, count);
}

export async function checkFleets(from, count) {
  const rows = await measure({ part: "fleets", from, count });
  checkClose(rows, count);
  const worse = rows.filter(({ ours, peer }) => ours.failed > peer.failed + 0.01 * ours.calls);
  expect(worse.length, `more fail with seeds ${worse.map(({ seed }) => seed)}`).toBeLessThanOrEqual(
    0.01 * count,
  );
  expect(2 * total(rows, ({ ours }) => ours.failed)).toBeLessThanOrEqual(
    total(rows, ({ peer }) => peer.failed),
  );
}
