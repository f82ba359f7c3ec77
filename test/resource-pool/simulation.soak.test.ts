import { test } from "vitest";
import { useFakeTimers } from "../support/async.js";
import { SEED } from "../support/property.js";
import { simulate } from "./simulation/simulate.js";

useFakeTimers();

const seeds = Array.from({ length: 20 }, (_, batch) => SEED + 1 + batch);

test.each(seeds)("50,000 schedules from seed %i keep the contract's invariants", (seed) =>
  simulate(50_000, seed),
);
