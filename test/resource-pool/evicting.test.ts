import { describe, expect, test } from "vitest";
import { advance, deferred, settle, track, useFakeTimers } from "../support/async.js";
import { fill, setUp } from "../support/server.js";

useFakeTimers();

describe.each(["caller", "background"])("with creation by %s", (creation) => {
  test("evict closes an idle resource now, and a lent one when it comes back", async () => {
    const { pool, destroyed } = setUp({ capacity: 2, creation });
    const [, idle] = await fill(pool, 2);
    const lent = await pool.get();
    expect([pool.evict(idle), pool.evict(lent), destroyed]).toEqual([true, true, ["2 evict"]]);
    expect([pool.evict(idle), pool.evict(lent), pool.evict({})]).toEqual([false, false, false]);
    pool.put(lent);
    expect([destroyed, pool.available]).toEqual([["2 evict", "1 evict"], 2]);
  });

  test("evict is false for a resource that a refresh has outdated", async () => {
    const { pool } = setUp({ creation });
    const resource = await pool.get();
    pool.refresh();
    expect(pool.evict(resource)).toBe(false);
  });

  test("one evicted while it is checked is not lent", async () => {
    const check = deferred();
    const { pool } = setUp({ creation, validate: () => check.promise });
    const [resource] = await fill(pool, 1);
    const call = track(pool.get());
    expect(pool.evict(resource)).toBe(true);
    check.resolve(true);
    await settle();
    expect(call.value.id).toBe(2);
  });

  test("idleTimeout leaves minSize resources, lent or idle, and creates none", async () => {
    const { pool, server } = setUp({ capacity: 4, creation, reuse: "lifo", minSize: 2, idleTimeout: 50 });
    await advance(100);
    expect(server.creates).toBe(0);
    await fill(pool, 4);
    const lent = await pool.get();
    await advance(1000);
    expect(pool.stats()).toMatchObject({ inUse: 1, idle: 1, idleClosed: 2 });
    pool.discard(lent);
    await advance(1000);
    await pool.get();
    expect(server.creates).toBe(4);
  });
});

test("evict refuses what is no resource", () => {
  expect(() => setUp().pool.evict(null)).toThrow("resource must be an object other than a promise, got null");
});
