// Holds the list in docs/errors.md against the source.
import { expect, test } from "vitest";
import { codes, documented, messages } from "./messages.js";

test("every message and code of the source has an item", () => {
  expect([messages.length > 50, codes.size > 15]).toEqual([true, true]);
  expect([...messages, ...codes].filter((it) => !documented.some(({ fits }) => fits(it)))).toEqual([]);
});

test("every item is of a message or code that the source has", () => {
  const stale = documented.filter(({ fits }) => ![...messages, ...codes].some(fits));
  expect(stale.map(({ text }) => text)).toEqual([]);
});
