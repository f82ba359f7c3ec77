import { test } from "vitest";
import { checkKeyedWorlds, checkWorlds } from "./worlds.js";

test.each([10_001, 20_001])("3,000 worlds from seed %i, beside tarn and generic-pool", (from) =>
  checkWorlds(from, 3000),
);

test("3,000 worlds with a bad tenant", () => checkKeyedWorlds(10_001, 3000));
