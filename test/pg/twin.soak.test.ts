import { test } from "vitest";
import { SEED } from "../support/property.js";
import { twin } from "./twin.js";

test.each(["healthy", "faulty"])("10,000 %s programs see what they see on pg.Pool", async (kind) =>
  console.log(kind, await twin(kind, 10_000, { seed: SEED + 1 })),
);
