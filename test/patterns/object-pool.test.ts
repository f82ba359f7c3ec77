import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { ObjectPool } from "../../src/patterns/index.js";
import { advance, useFakeTimers } from "../support/async.js";
import { collectGarbage } from "../support/heap.js";
import { check, steps, weighted } from "../support/property.js";

useFakeTimers();

test("get never gives an object that is in use or two seconds old, and reuses within a burst", () => {
  const move = fc.tuple(weighted({ get: 4, put: 4, wait: 2 }), fc.nat(1500));
  check(
    fc.property(steps(move), (moves) => {
      const pool = new ObjectPool(() => ({}));
      const [inUse, returned] = [[], []];
      for (const [kind, n] of moves) {
        const now = performance.now();
        if (kind === "wait") vi.advanceTimersByTime(n);
        else if (kind === "put" && inUse.length > 0) {
          returned.push(Object.assign(inUse.splice(n % inUse.length, 1)[0], { putAt: now }));
          pool.put(returned.at(-1));
        } else if (kind === "get") {
          const [object, latest] = [pool.get(), returned.pop()];
          const age = now - (latest?.putAt ?? -Infinity);
          if (age < 900) expect(object).toBe(latest);
          else if (age >= 2000 || object !== latest) expect(object).toEqual({});
          inUse.push(object);
        }
      }
    }),
  );
});

test("objects left unused are really collected, and no timer stays", async () => {
  const pool = new ObjectPool(() => new Uint8Array(2 ** 20));
  const references = Array.from({ length: 20 }, () => pool.get()).map((buffer) => {
    pool.put(buffer);
    return new WeakRef(buffer);
  });
  expect(vi.getTimerCount()).toBe(1);
  const aliveAfter = async (ms) => {
    await advance(ms);
    collectGarbage();
    return references.filter((reference) => reference.deref() !== undefined).length;
  };
  expect([await aliveAfter(800), await aliveAfter(1200), vi.getTimerCount()]).toEqual([20, 0, 0]);
  expect(pool.get()).toHaveLength(2 ** 20);
});

test("reset clears an object on put; if it throws, the object is not kept", () => {
  const pool = new ObjectPool(() => [], { reset: (list) => void (list.length = 0) });
  const list = ["secret"];
  pool.put(list);
  expect(() => pool.put(Object.freeze(["frozen"]))).toThrow(TypeError);
  expect(pool.get()).toBe(list);
  expect(list).toEqual([]);
});

test("bad arguments are refused", () => {
  expect(() => new ObjectPool()).toThrow("create must be a function");
  expect(() => new ObjectPool(Object, { reset: 1 })).toThrow("reset must be a function");
  expect(() => new ObjectPool(Object, { size: 1 })).toThrow('unknown option "size" in options');
  expect(() => new ObjectPool(() => 5).get()).toThrow("create's result must be an object, got 5");
  expect(() => new ObjectPool(Object).put(null)).toThrow("object must be an object, got null");
  expect(new ObjectPool(() => Object).get()).toBe(Object);
});
