import fc from "fast-check";
import { expect, test } from "vitest";
import { IDPool } from "../../src/index.js";
import { thrownBy } from "../support/async.js";
import { check } from "../support/property.js";

function handOut(count) {
  const pool = new IDPool();
  for (let taken = 0; taken < count; taken++) pool.get();
  return pool;
}

test("in any interleaving, each id is the smallest that nobody has", () =>
  check(
    fc.asyncProperty(fc.scheduler(), fc.nat(80), async (scheduler, users) => {
      const pool = new IDPool();
      const held = new Set();
      const user = async () => {
        await scheduler.schedule(Promise.resolve());
        let smallest = 1;
        while (held.has(smallest)) smallest++;
        expect(pool.get()).toBe(smallest);
        held.add(smallest);
        await scheduler.schedule(Promise.resolve());
        pool.put(smallest);
        held.delete(smallest);
        expect(pool.size).toBe(held.size);
      };
      await scheduler.waitFor(Promise.all(Array.from({ length: users }, user)));
    }),
    100,
  ));

test("ids recycled in any order, however far apart, come back in ascending order", () => {
  const id = fc.oneof(...[40, 1100, 40_000].map((max) => fc.integer({ min: 1, max })));
  check(
    fc.property(fc.uniqueArray(id, { maxLength: 40 }), (recycled) => {
      const pool = handOut(40_001);
      for (const id of recycled) pool.put(id);
      expect([...recycled, 0].map(() => pool.get())).toEqual([...recycled.toSorted((a, b) => a - b), 40_002]);
    }),
    100,
  );
});

test("an id that is not checked out is refused in the original's words", () => {
  const pool = handOut(3);
  pool.put(2);
  expect([0, 4, 2].map((id) => thrownBy(() => pool.put(id)))).toMatchObject([
    { code: "POOL_MISUSE", message: "IDPool.Put(0): invalid value, must be in the range [1,3]" },
    { code: "POOL_MISUSE", message: "IDPool.Put(4): invalid value, must be in the range [1,3]" },
    { code: "POOL_MISUSE", message: "IDPool.Put(2): can't put value that was already recycled" },
  ]);
  expect(pool.size).toBe(2);
});

test("the range in that text shrinks when the highest id comes back", () => {
  const pool = handOut(3);
  pool.put(3);
  expect(() => pool.put(3)).toThrow("IDPool.Put(3): invalid value, must be in the range [1,2]");
});

test.each([-1, 1.5, NaN, 2 ** 32, "1", 1n, undefined])("%o is no id", (id) => {
  expect(() => handOut(2).put(id)).toThrow("id must be an integer from 0 to 4294967295, got");
});

test.each([0, 1000, 2 ** 32 - 3])("it can start from %i", (first) => {
  const pool = new IDPool({ first });
  expect([pool.get(), pool.get(), pool.get(), pool.size]).toEqual([first, first + 1, first + 2, 3]);
  pool.put(first);
  expect(() => pool.put(first)).toThrow("already recycled");
  expect([pool.size, pool.get()]).toEqual([2, first]);
});

test("it refuses an id below the first, one past the last, and a bad option", () => {
  const pool = new IDPool({ first: 2 ** 32 - 1 });
  pool.get();
  expect(() => pool.put(4)).toThrow(
    "IDPool.Put(4): invalid value, must be in the range [4294967295,4294967295]",
  );
  expect(() => pool.get()).toThrow("IDPool is limited to 4294967295 (2^32 - 1) ids");
  expect(() => new IDPool({ first: -1 })).toThrow("first must be an integer from 0 to 4294967295, got -1");
  expect(() => new IDPool({ start: 1 })).toThrow('unknown option "start" in options');
});
