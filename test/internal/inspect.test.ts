import { inspect } from "node:util";
import { expect, test } from "vitest";
import { Numbered } from "../../src/index.js";
import { ObjectPool } from "../../src/patterns/index.js";
import { advance, useFakeTimers } from "../support/async.js";
import { setUp } from "../support/server.js";

useFakeTimers();

const print = Numbered.prototype[inspect.custom];

test("a Numbered shows how many entries are locked, also where the console has no inspect to offer", () => {
  const pool = new Numbered();
  for (const id of [1, 2, 3]) pool.register(id, "value");
  pool.get(1, "a query");
  expect([inspect(pool), print.call(pool)]).toEqual([
    "Numbered { size: 3, locked: 1 }",
    `Numbered {"size":3,"locked":1}`,
  ]);
});

test("an ObjectPool counts objects of every age", async () => {
  const pool = new ObjectPool(() => ({}));
  pool.put({});
  await advance(1000);
  pool.put({});
  expect(inspect(pool)).toBe("ObjectPool { idle: 2 }");
});

test("a pool without a name shows none", () => {
  expect(inspect(setUp().pool)).not.toContain("name");
});

test("a prototype prints as its kind", () => {
  expect(print.call(Numbered.prototype)).toBe("Numbered");
});

test("a program may replace the way that a pool prints", () => {
  const descriptor = Object.getOwnPropertyDescriptor(Numbered.prototype, inspect.custom);
  expect(descriptor).toMatchObject({ configurable: true, writable: true });
});
