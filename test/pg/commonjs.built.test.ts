import { expect, test } from "vitest";
import { run } from "../support/run.js";

test("a test may replace Pool and Client on the CommonJS entry, as it may on pg", async () => {
  const program = `"use strict";
    const pg = require("pools-ts/pg");
    const isPlain = (name) => Object.getOwnPropertyDescriptor(pg, name).writable;
    console.log(isPlain("Pool"), isPlain("Client"), pg.__esModule, pg.Client === require("pg").Client, "native" in pg);`;
  expect(await run(process.execPath, ["--input-type=commonjs", "--eval", program])).toBe(
    "true true true true true",
  );
});
