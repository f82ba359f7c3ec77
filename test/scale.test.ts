// Too slow to repeat for every mutant, so mutation testing leaves this file out.
import { expect, test } from "vitest";
import { FixedPool } from "../src/patterns/index.js";
import { advance, useFakeTimers } from "./support/async.js";
import { fill, setUp } from "./support/server.js";

useFakeTimers();

test("a ResourcePool copes with 20,000 resources expiring at once", async () => {
  const { pool } = setUp({ capacity: 20_000, idleTimeout: 100 });
  await fill(pool, 20_000);
  await advance(100);
  expect(pool.stats()).toMatchObject({ destroyed: 20_000, available: 20_000, idle: 0 });
});

test("a FixedPool refuses more than 2^20 resources", () => {
  expect(() => new FixedPool(Array(2 ** 20 + 1).keys())).toThrow(
    "FixedPool is limited to 1048576 (2^20) resources",
  );
});
