import { test } from "vitest";
import { simulate } from "./simulation/simulate.js";

test("the contract's invariants hold under drawn options, operations and faults", () => simulate(2000));
