import { expect, test } from "vitest";
import { show, timeoutError } from "../../src/internal/errors.js";
import { nanoseconds } from "../../src/internal/stats-json.js";
import { throwing } from "../support/async.js";

test.each([
  [[], "an array"],
  [Object.create(null), "an object"],
  [Promise.resolve(), "a promise"],
  [Symbol("s"), "Symbol(s)"],
  [new Error("text"), "text"],
  [Object.assign(new AggregateError([]), { code: "ECONNREFUSED" }), '"ECONNREFUSED"'],
  [new RangeError(), "RangeError"],
  [Object.assign(new Error(), { message: Symbol("s") }), "Symbol(s)"],
  [Object.assign(new Error(), { message: Object.create(null) }), "an object"],
  [Object.defineProperty(new Error(), "message", { get: throwing(new Error()) }), "an object"],
])("value %# is shown in messages as expected", (value, text) => {
  expect(show(value)).toBe(text);
});

test("a timeout error takes no stack, and later errors still do", () => {
  expect(timeoutError("get", 1.6, "state").stack).toMatch(/get timed out after 2 ms \(state\)$/);
  expect(new Error().stack).toContain("text.test");
});

test.each([
  [0.000_001, 1n],
  [0.1 + 0.2, 300_000n],
  [1e10 + 0.5, 10_000_000_000_500_000n],
  [1e21, 2n ** 63n - 1n],
  [Infinity, 2n ** 63n - 1n],
])("%d ms is a whole number of nanoseconds that fits an int64", (milliseconds, expected) => {
  expect(nanoseconds(milliseconds)).toBe(expected);
});
