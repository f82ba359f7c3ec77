import { test } from "vitest";
import { SEED } from "../support/property.js";
import { twin } from "./twin.js";

test.each([1, 2, 3, 4])("batch %i of 10,000 drawn programs fares no worse than on pg.Pool", (batch) =>
  twin(10_000, SEED + batch),
);
