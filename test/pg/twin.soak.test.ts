import { test } from "vitest";
import { SEED } from "../support/property.js";
import { expectCeilings } from "./ceilings.js";
import { fates } from "./fates.js";
import { twin } from "./twin.js";

test.each(["healthy", "faulty", "careless"])(
  "10,000 %s programs see what they see on pg.Pool",
  async (kind) => expectCeilings(kind, "soak", await twin(kind, 10_000, { seed: SEED + 1 })),
);

test("20,000 programs that write leave what they leave on pg.Pool", async () =>
  expectCeilings("fates", "soak", await fates(20_000, { seed: SEED + 1 })));
