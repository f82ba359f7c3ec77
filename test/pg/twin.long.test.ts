import { expect, test } from "vitest";
import { twin } from "./twin.js";

test.each(["healthy", "faulty"])("a %s program sees what it sees on pg.Pool", async (kind) => {
  const tally = await twin(kind, 2000);
  console.log(kind, tally);
  // The differences are meant to serve more callers than they cost.
  expect(tally.better).toBeGreaterThan(2 * tally.worse);
});
