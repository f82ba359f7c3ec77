// Takes about 4 GB of heap.
import { expect, test } from "vitest";
import { Numbered } from "../../src/index.js";

test("a Numbered holds 2^24 - 1 entries, churns while full, and refuses one more", () => {
  const limit = 2 ** 24 - 1;
  const pool = new Numbered();
  for (let id = 0; id < limit; id++) pool.register(id, id);
  expect(() => pool.register(limit, limit)).toThrow(
    new RangeError("Numbered is limited to 16777215 (2^24 - 1) entries"),
  );

  for (let id = 0; id < 1000; id++) {
    pool.unregister(id);
    pool.unregister(limit - 1 - id);
    pool.register(limit + id, "new");
    pool.register(-1 - id, "new");
  }
  expect(pool.size).toBe(limit);
  expect([pool.get(1000, "a"), pool.get(limit - 1001, "a"), pool.get(limit, "a")]).toEqual([
    1000,
    limit - 1001,
    "new",
  ]);
  expect(() => pool.get(limit - 1, "a")).toThrow("not found");
});
