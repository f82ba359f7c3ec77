import { describe, test } from "vitest";
import { SEED } from "../support/property.js";
import { simulate } from "./simulation/simulate.js";

const seeds = Array.from({ length: 20 }, (_, batch) => SEED + 1 + batch);

describe.each(["ResourcePool", "KeyedPool"])("%s", (kind) => {
  test.each(seeds)("50,000 schedules from seed %i keep the invariants of docs/contributing.md", (seed) =>
    simulate(kind, 50_000, seed),
  );
});

test.each(["slow creates", "guesses"])("50,000 schedules of %s keep them too", (kind) =>
  simulate(kind, 50_000, SEED + 1),
);
