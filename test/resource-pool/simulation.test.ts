import { test } from "vitest";
import { useFakeTimers } from "../support/async.js";
import { simulate } from "./simulation/simulate.js";

useFakeTimers();

test("the contract's invariants hold under drawn options, operations and faults", () => simulate(2000));
