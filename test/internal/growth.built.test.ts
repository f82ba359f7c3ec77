// Counts operations, not time, so it gives the same answer on any machine.
import { expect, test } from "vitest";
import { scenarios } from "../../bench/growth-scenarios.js";
import { node } from "../support/run.js";

async function measure(name, args) {
  return JSON.parse(await node("--expose-gc", "bench/child.js", name, JSON.stringify(args)));
}

test.each(Object.keys(scenarios))("a hundred times the size costs no scan: %s", async (scenario) => {
  const [small, large] = await Promise.all(
    [300, 30_000].map((size) => measure("growth", { scenario, size, counted: true })),
  );
  expect(small.operations).toBeGreaterThan(0);
  // Room for O(log n), which would not quite double.
  expect(large.operations / small.operations).toBeLessThan(2);
});

test("IDPool needs under a byte for each id", async () => {
  expect((await measure("id-bytes", { size: 1_000_000 })).bytes).toBeLessThan(1);
});
