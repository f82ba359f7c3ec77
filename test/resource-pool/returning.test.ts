import { describe, expect, test } from "vitest";
import { hang, settle, throwing, thrownBy, track, useFakeTimers } from "../support/async.js";
import { borrow, fill, setUp } from "../support/server.js";

useFakeTimers();

const misuse = (message) => ({ code: "POOL_MISUSE", name: "PoolError", message });
const FULL = misuse("Attempt to Put into a full ResourcePool");
const SCOPED = misuse(
  "ResourcePool: every open loan belongs to use() or a lease; end one early with discard(resource)",
);

describe("put", () => {
  test("takes a replacement, which is then lent and closed like any other", async () => {
    const { pool, server } = setUp();
    await pool.get();
    pool.put(server.connection("new"));
    expect(await pool.use(({ id }) => id)).toBe("new");
    await pool.close();
    expect(server.closed).toEqual(["new"]);
  });

  test("with nothing lent is refused, whatever is put", async () => {
    const { pool, server } = setUp({ maxCap: 5 });
    const [idle] = await fill(pool, 1);
    for (const resource of [null, idle, server.connection(9)])
      expect(thrownBy(() => pool.put(resource))).toMatchObject(FULL);
    expect(pool.available).toBe(1);
  });

  test("of an idle or closed resource is refused while others are lent", async () => {
    const { pool } = setUp({ capacity: 3 });
    const [idle, closed] = await borrow(pool, 3);
    pool.put(idle);
    pool.discard(closed);
    for (const call of ["put", "discard"]) {
      expect(thrownBy(() => pool[call](idle))).toMatchObject(
        misuse(`ResourcePool.${call}: this resource is already back in the pool`),
      );
      expect(thrownBy(() => pool[call](closed))).toMatchObject(
        misuse(`ResourcePool.${call}: this resource was closed by the pool`),
      );
    }
    expect(pool.stats()).toMatchObject({ inUse: 1, available: 2 });
  });

  test("of a resource whose slot already came back as null is refused", async () => {
    const { pool } = setUp({ capacity: 2 });
    const resource = await pool.get();
    pool.put(null);
    expect(thrownBy(() => pool.put(resource))).toMatchObject(FULL);
    await pool.lease();
    expect(thrownBy(() => pool.put(resource))).toMatchObject(SCOPED);
  });

  test.each([undefined, 5, "text", {}, Promise.resolve()])(
    "of %o is a TypeError, and the loan stays open",
    async (value) => {
      const { pool } = setUp();
      await pool.get();
      expect(() => pool.put(value)).toThrow(TypeError);
      expect(() => pool.put(value)).toThrow(/^resource must be an object/);
      expect(pool.stats().inUse).toBe(1);
    },
  );

  test("of null cannot take the slot of a lease", async () => {
    const { pool } = setUp({ capacity: 2 });
    const lease = await pool.lease();
    expect(thrownBy(() => pool.put(null))).toMatchObject(SCOPED);
    lease.release();
    await pool.get();
    pool.put(null);
    expect(pool.available).toBe(2);
  });
});

test("discard refuses what the pool did not lend", async () => {
  const { pool, server } = setUp();
  await pool.get();
  expect(thrownBy(() => pool.discard(server.connection(9)))).toMatchObject(
    misuse("ResourcePool.discard: the pool did not lend this resource"),
  );
  expect(() => pool.discard(null)).toThrow(
    new TypeError("resource must be an object other than a promise, got null"),
  );
  expect(server.closed).toEqual([]);
});

describe("use", () => {
  const failure = new Error("failed");

  test.each([
    ["returns", () => 1, { value: 1 }],
    ["resolves", async () => 2, { value: 2 }],
    ["throws", throwing(failure), { error: failure }],
    ["rejects", () => Promise.reject(failure), { error: failure }],
  ])("puts the resource back when work %s", async (_, work, outcome) => {
    const { pool } = setUp();
    const call = track(pool.use(work));
    await settle();
    expect(call).toMatchObject(outcome);
    expect(pool.stats()).toMatchObject({ idle: 1, inUse: 0 });
  });

  test("keeps the resource until work has settled", async () => {
    const { pool } = setUp();
    pool.use(hang);
    await settle();
    expect(pool.stats().inUse).toBe(1);
  });

  test.each(["discard", "put"])("puts nothing back after a %s inside it", async (call) => {
    const { pool } = setUp();
    await pool.use(async (resource) => {
      pool[call](resource);
      await pool.lease();
    });
    expect(pool.stats()).toMatchObject({ inUse: 1, available: 0 });
  });

  test.each([null, "the resource"])("survives a stray put of %s before work begins", async (stray) => {
    const { pool } = setUp({ capacity: 2, reuse: "lifo" });
    const [resource] = await fill(pool, 1);
    const using = pool.use(() => {});
    pool.put(stray && resource);
    await using;
    expect(pool.stats()).toMatchObject({ inUse: 0, available: 2 });
  });
});

describe("a lease", () => {
  test.each([Symbol.dispose, Symbol.asyncDispose, "release"])("is released by %s", async (method) => {
    const { pool } = setUp();
    const lease = await pool.lease();
    await lease[method]();
    expect(await pool.tryGet()).toBe(lease.resource);
  });

  test.each(["get", "lease"])("ends once, even when its resource is lent again by %s", async (call) => {
    const { pool, server } = setUp();
    const lease = await pool.lease();
    lease.release();
    await pool[call]();
    lease.release();
    lease.discard();
    expect([pool.stats().inUse, server.closed]).toEqual([1, []]);
  });

  test("that is discarded closes its resource, and is not released afterwards", async () => {
    const { pool, destroyed } = setUp();
    const lease = await pool.lease();
    lease.discard();
    lease.release();
    expect(destroyed).toEqual(["1 discard"]);
    expect(pool.stats()).toMatchObject({ available: 1, idle: 0 });
  });

  test("does nothing if a stray put has ended its loan before it began", async () => {
    const { pool } = setUp({ capacity: 2 });
    const [first] = await fill(pool, 2);
    const leasing = pool.lease();
    pool.get();
    pool.put(first);
    (await leasing).release();
    expect(pool.stats()).toMatchObject({ inUse: 1, idle: 1 });
  });
});
