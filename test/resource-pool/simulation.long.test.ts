import { test } from "vitest";
import { simulate } from "./simulation/simulate.js";

test.each(["ResourcePool", "KeyedPool", "slow creates"])(
  "the contract's invariants hold for %s under drawn options, operations and faults",
  (kind) => simulate(kind, 5000),
);
