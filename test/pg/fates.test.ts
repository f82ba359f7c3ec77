import { expect, test } from "vitest";
import { expectCeilings } from "./ceilings.js";
import { compareFates, fates } from "./fates.js";

test("each write of a drawn program has the fate that it has on pg.Pool", async () =>
  expectCeilings("fates", "quick", await fates(200)));

test.each([
  [
    "a transaction of pool.query has changed the order of the queue",
    { max: 1, idleTimeoutMillis: 1003 },
    [
      [300, "unawaited transaction", 11_000],
      [0, "unawaited transaction", 2],
      [10, "commit through pool.query", 400],
      [50, "read-only transaction", 2],
    ],
  ],
  [
    "pg would have lent one busy client to three callers",
    { max: 2, idleTimeoutMillis: 10_007 },
    [
      [2501, "unawaited transaction", 11_000],
      [0, "transaction", 400],
      [20, "unawaited insert", 400],
      [2500, "unawaited transaction", 2],
      [2502, "insert, and hold", 11_000],
    ],
  ],
])("a long queued transaction is not cut short for idleness after %s", async (_, config, steps) => {
  const calls = steps.map(([at, act, ms]) => ({ at, act, ms }));
  const { theirs, ours } = await compareFates({ config, calls, faults: [], endAt: 150_000 });
  expect([theirs.table.includes(0), ours.table.includes(0)]).toEqual([true, true]);
});
