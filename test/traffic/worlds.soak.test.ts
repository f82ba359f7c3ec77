import { test } from "vitest";
import { checkFleets, checkMishaps, checkTenants, checkWorlds } from "./worlds.js";

test.each([10_001, 20_001])("3,000 worlds from seed %i, beside tarn and generic-pool", (from) =>
  checkWorlds(from, 3000),
);

test.each([10_001, 11_001])("1,000 fleets from seed %i, beside tarn", (from) => checkFleets(from, 1000));

test("3,000 lone pools with lost connects and freezes, beside tarn", () =>
  checkMishaps("mishaps", 10_001, 3000));

test("3,000 keyed pools with lost connects and freezes, beside tarn", () =>
  checkMishaps("keyedMishaps", 10_001, 3000));

test("3,000 worlds with a bad tenant", () => checkTenants("keyedWorlds", 10_001, 3000));

test.each([10_001, 11_001])("1,000 worlds of mixed tenants from seed %i", (from) =>
  checkTenants("mixedTenants", from, 1000),
);
