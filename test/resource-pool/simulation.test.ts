import { test } from "vitest";
import { KINDS, simulate } from "./simulation/simulate.js";

test.each(KINDS)(
  "the invariants of docs/contributing.md hold for %s under drawn options, operations and faults",
  (kind) => simulate(kind, 400),
);
