import { describe, expect, test, vi } from "vitest";
import { ResourcePool } from "../../src/index.js";
import { advance, deferred, freeze, track, useFakeTimers } from "../support/async.js";
import { borrow, fill, ids, record, setUp } from "../support/server.js";

useFakeTimers();

describe("idleTimeout", () => {
  test("closes each idle resource in the background, leaving its slot empty in place", async () => {
    const { pool, destroyed } = setUp({ capacity: 2, idleTimeout: 100 });
    const [first, second] = await borrow(pool, 2);
    await advance(500);
    pool.put(first);
    await advance(40);
    pool.put(second);
    await advance(59);
    expect(destroyed).toEqual([]);
    await advance(1);
    expect([destroyed, pool.available]).toEqual([["1 idle"], 2]);
    expect(ids(await borrow(pool, 2))).toEqual([3, 2]);
  });

  test("starts again with each put, on one timer", async () => {
    const { pool, destroyed } = setUp({ idleTimeout: 100 });
    await fill(pool, 1);
    await advance(60);
    await fill(pool, 1);
    await advance(99);
    expect([destroyed, vi.getTimerCount()]).toEqual([[], 1]);
    await advance(1);
    expect([destroyed, vi.getTimerCount()]).toEqual([["1 idle"], 0]);
    await fill(pool, 1);
    await advance(100);
    expect(destroyed).toEqual(["1 idle", "2 idle"]);
  });

  test.each([
    [100, 1, []],
    [101, 2, ["1 idle"]],
  ])("is checked by get itself after a freeze of %i ms", async (frozen, id, closed) => {
    const { pool, destroyed } = setUp({ idleTimeout: 100 });
    await advance(1000);
    await fill(pool, 1);
    freeze(frozen);
    expect([(await pool.get()).id, destroyed]).toEqual([id, closed]);
  });

  test.each([
    [0, 50, ["1 idle"]],
    [1e6, 50, ["1 idle"]],
    [40, 0, []],
    [40, Infinity, []],
  ])("changed from %d to %d applies to what is already idle", async (idleTimeout, changed, closed) => {
    const { pool, destroyed } = setUp({ idleTimeout });
    await fill(pool, 1);
    await advance(30);
    pool.setIdleTimeout(changed);
    await advance(20);
    expect([destroyed, pool.idleTimeout]).toEqual([closed, changed]);
  });
});

describe("maxLifetime", () => {
  test("retires an idle resource on time, leaving its slot at the head", async () => {
    const { pool, destroyed } = setUp({ capacity: 2, maxLifetime: 100 });
    await fill(pool, 1);
    await advance(50);
    await fill(pool, 1);
    await advance(49);
    expect(destroyed).toEqual([]);
    await advance(1);
    expect([destroyed, (await pool.get()).id]).toEqual([["1 lifetime"], 3]);
  });

  test("keeps the empty slots behind a resource that it retires from the middle", async () => {
    const { pool } = setUp({ capacity: 3, maxLifetime: 100 });
    const oldest = await pool.get();
    await advance(50);
    const [younger] = await borrow(pool, 2);
    for (const returned of [younger, oldest, null]) pool.put(returned);
    await advance(50);
    expect(ids(await borrow(pool, 3))).toEqual([4, 2, 5]);
  });

  test("never retires one while it is lent, and no waiter gets it afterwards", async () => {
    const { pool, destroyed } = setUp({ maxLifetime: 100 });
    await fill(pool, 1);
    const resource = await pool.get();
    const next = pool.get();
    await advance(100);
    expect(destroyed).toEqual([]);
    pool.put(resource);
    expect([(await next).id, destroyed]).toEqual([2, ["1 lifetime"]]);
  });

  test.each([
    [99, 1],
    [100, 2],
  ])("is checked by get itself after a freeze of %i ms", async (frozen, id) => {
    const { pool, destroyed } = setUp({ maxLifetime: 100 });
    await fill(pool, 1);
    freeze(frozen);
    expect([(await pool.get()).id, destroyed]).toEqual([id, id === 1 ? [] : ["1 lifetime"]]);
  });

  test("is checked again after a slow validate", async () => {
    const verdict = deferred();
    const { pool } = setUp({ maxLifetime: 100, validate: () => verdict.promise });
    await fill(pool, 1);
    const call = pool.get();
    await advance(100);
    verdict.resolve(true);
    expect((await call).id).toBe(2);
  });

  test("is shortened by one draw of lifetimeJitter for each resource", async () => {
    const random = vi
      .spyOn(Math, "random")
      .mockReturnValueOnce(0)
      .mockReturnValueOnce(1)
      .mockReturnValueOnce(0.5);
    const { pool } = setUp({ capacity: 3, maxLifetime: 100, lifetimeJitter: 40 });
    const retired = [];
    pool.on("destroy", ({ id }) => retired.push([id, performance.now()]));
    await fill(pool, 3);
    await fill(pool, 3);
    await advance(100);
    random.mockRestore();
    expect(retired).toEqual([
      [2, 60],
      [3, 80],
      [1, 100],
    ]);
  });
});

test("maxUses retires a resource when its last loan ends", async () => {
  const { pool, destroyed } = setUp({ maxUses: 2 });
  const seen = await Promise.all(Array.from({ length: 5 }, () => pool.use(({ id }) => id)));
  expect([seen, destroyed]).toEqual([
    [1, 1, 2, 2, 3],
    ["1 uses", "2 uses"],
  ]);
});

describe("refresh", () => {
  test("retires idle resources now, and lent or half-made ones on return", async () => {
    const { pool, server, destroyed } = setUp({ capacity: 3 });
    const [idle, lent] = await borrow(pool, 2);
    server.slowCreate = true;
    const halfMade = pool.get();
    pool.put(idle);
    pool.refresh();
    expect(destroyed).toEqual(["1 refresh"]);
    await server.finishCreate(3);
    pool.put(lent);
    pool.put(await halfMade);
    expect([destroyed, pool.available]).toEqual([["1 refresh", "2 refresh", "3 refresh"], 3]);
  });

  describe.each([
    ["validate", "validate", {}, (pool) => void pool.get()],
    ["reset", "reset", {}, () => {}],
    ["a keepAlive check", "validate", { keepAlive: 10 }, () => advance(10)],
  ])("as %s ends", (_, hook, options, beginCheck) => {
    test.each([0, 1, 2, 3, 4, 5])("is not missed %i microtasks later", async (microtasks) => {
      const verdict = deferred();
      const { pool, destroyed } = setUp({ ...options, [hook]: () => verdict.promise });
      await fill(pool, 1);
      await beginCheck(pool);
      verdict.resolve(true);
      for (let left = microtasks; left > 0; left--) await null;
      const wasLent = pool.stats().inUse === 1;
      pool.refresh();
      await advance(0);
      expect(destroyed).toEqual(wasLent ? [] : ["1 refresh"]);
    });
  });

  test("spares what is made or put as a replacement afterwards", async () => {
    const { pool, server } = setUp({ capacity: 2 });
    await pool.get();
    pool.refresh();
    pool.put(await pool.get());
    pool.put(server.connection("new"));
    expect(pool.stats()).toMatchObject({ idle: 2, destroyed: 0 });
  });
});

describe("leakThreshold", () => {
  test("reports an old loan once, with its borrower's stack", async () => {
    const { pool } = setUp({ leakThreshold: 100 });
    const leaks = record(pool, "leak");
    const first = await pool.get();
    const forgetfulCaller = () => pool.get();
    forgetfulCaller();
    await advance(99);
    pool.put(first);
    await advance(99);
    expect(leaks).toEqual([]);
    await advance(1000);
    expect(leaks).toEqual([
      [{ resource: first, age: 100, stack: expect.stringMatching(/borrowed here[^]*forgetfulCaller/) }],
    ]);
    expect(pool.stats().leaks).toBe(1);
  });

  test.each(["put", "discard"])("blames the right loan after a %s", async (call) => {
    const { pool } = setUp({ capacity: 3, leakThreshold: 100 });
    const leaks = record(pool, "leak");
    const [, middle] = await borrow(pool, 3);
    pool[call](middle);
    await advance(100);
    expect(leaks.map(([{ resource }]) => resource.id)).toEqual([1, 3]);
  });

  test("never reports more loans than are open, after put(null)", async () => {
    const { pool } = setUp({ capacity: 3, leakThreshold: 100 });
    const leaks = record(pool, "leak");
    const [, , last] = await borrow(pool, 3);
    pool.put(null);
    pool.put(last);
    await advance(100);
    expect(leaks.map(([{ resource }]) => resource.id)).toEqual([1]);
  });

  test("watches an object afresh when the factory returns it again", async () => {
    const shared = { close() {} };
    const factory = vi
      .fn(() => shared)
      .mockReturnValueOnce(shared)
      .mockReturnValueOnce({ close() {} });
    const pool = new ResourcePool(factory, { capacity: 2, leakThreshold: 100 });
    const leaked = [];
    pool.on("leak", ({ resource }) => leaked.push(resource));
    const [, other] = await borrow(pool, 2);
    pool.put(null);
    await advance(50);
    await pool.get();
    await advance(99);
    expect(leaked.map((resource) => resource === other)).toEqual([true]);
  });
});

test("a timer that is under a millisecond early expires an idle resource, but never a caller", async () => {
  const [idle, busy] = [setUp({ idleTimeout: 10 }), setUp()];
  await Promise.all([fill(idle.pool, 1), busy.pool.get()]);
  const call = track(busy.pool.get({ timeout: 10 }));
  freeze(-0.5);
  await advance(10);
  expect([idle.destroyed, call.state]).toEqual([["1 idle"], "pending"]);
});

test("a lifetime that ended in a frozen process is reported as one", async () => {
  const { pool, destroyed } = setUp({ maxLifetime: 100 });
  await fill(pool, 1);
  freeze(100);
  await pool.get();
  expect(destroyed).toEqual(["1 lifetime"]);
});
