import { test } from "vitest";
import { KINDS, simulate } from "./simulation/simulate.js";

test.each(KINDS)("the contract's invariants hold for %s under drawn options, operations and faults", (kind) =>
  simulate(kind, 5000),
);
