import { describe, expect, test, vi } from "vitest";
import { KeyedPool } from "../../src/index.js";
import {
  advance,
  deferred,
  freeze,
  hang,
  settle,
  sleep,
  throwing,
  track,
  useFakeTimers,
} from "../support/async.js";
import { record } from "../support/server.js";
import { DOWN, setUp } from "./set-up.js";

useFakeTimers();

describe("lending", () => {
  test("keys compare as a Map's do, and each reuses its own resource", async () => {
    const { pool, server, touch } = setUp({ capacity: 10 });
    const object = {};
    await touch(1, "1", NaN, NaN, object, object, {}, undefined, 1);
    expect([server.creates, pool.stats().keys]).toEqual([6, 6]);
    expect((await pool.lease(object)).resource.key).toBe(object);
  });

  test("a key stops at capacityPerKey while others go on", async () => {
    const { pool } = setUp({ capacity: 3, capacityPerKey: 1 });
    const first = await pool.get("a");
    const second = track(pool.get("a"));
    await pool.get("b");
    expect(second.state).toBe("pending");
    pool.put(first);
    await settle();
    expect(second.value).toBe(first);
  });

  test("every event has the key last", async () => {
    const { pool, touch } = setUp();
    const events = ["create", "get", "put", "destroy", "close"].map((name) => record(pool, name));
    await touch("a");
    await pool.close();
    expect(events.map(([args]) => [args.length, args.at(-1)])).toEqual([
      [3, "a"],
      [3, "a"],
      [2, "a"],
      [3, "a"],
      [0, undefined],
    ]);
  });

  test("put and discard take only what is on loan", async () => {
    const { pool } = setUp();
    const resource = await pool.get("a");
    expect(() => pool.put(null)).toThrow("resource must be an object");
    expect(() => pool.put({})).toThrow("KeyedPool.put: the pool did not lend this resource");
    pool.put(resource);
    for (const method of ["put", "discard"]) {
      expect(() => pool[method](resource)).toThrow(expect.objectContaining({ code: "POOL_MISUSE" }));
    }
  });

  test("evict and refresh retire one resource, one key or all", async () => {
    const { pool, destroyed, touch } = setUp({ capacity: 4 });
    await touch("a", "b", "c");
    const lent = await pool.get("d");
    pool.refresh("a");
    expect([pool.evict(lent), pool.evict({}), destroyed]).toEqual([true, false, ["a refresh"]]);
    pool.put(lent);
    pool.refresh();
    expect([destroyed, pool.stats().keys]).toEqual([["a refresh", "d evict", "b refresh", "c refresh"], 0]);
  });

  test("a get from user code that refresh runs for one key is not lent an old resource of another", async () => {
    const { pool, destroyed, touch } = setUp({ capacity: 4 });
    await touch("a");
    const old = await pool.use("b", (resource) => resource);
    let borrowed;
    pool.once("destroy", () => (borrowed = pool.get("b")));
    pool.refresh();
    expect(await borrowed).not.toBe(old);
    expect(destroyed).toEqual(["a refresh", "b refresh"]);
  });

  test.each([
    [{ minIdle: 1 }, 'unknown option "minIdle"'],
    [{ maxCap: 5 }, 'unknown option "maxCap"'],
    [{ creation: "caller" }, 'unknown option "creation"'],
    [{ capacityPerKey: 3 }, "capacityPerKey must be an integer from 1 to 2, got 3"],
    [{ capacity: 0 }, "capacity must be an integer"],
    [{ rekey: "set" }, "rekey must be a function"],
  ])("it refuses %j", (options, message) => {
    expect(() => setUp(options)).toThrow(message);
  });

  test("errors name the argument or the call", async () => {
    const { pool } = setUp();
    expect(() => new KeyedPool(null)).toThrow("factory must be a function");
    expect(() => new KeyedPool(hang, 5)).toThrow("options must be an object");
    expect(() => pool.evict(null)).toThrow("resource must be an object");
    expect(() => pool.discard({})).toThrow("KeyedPool.discard: the pool did not lend this resource");
    await expect(pool.get("a", { timeout: "5" })).rejects.toThrow("timeout must be");
    const [resource] = await Promise.all([pool.get("a"), pool.get("a")]);
    pool.put(resource);
    for (const method of ["put", "discard"])
      expect(() => pool[method](resource)).toThrow(`KeyedPool.${method}:`);
  });
});

describe("the budget", () => {
  test("the longest idle resource of another key makes room, and is closed first", async () => {
    const { pool, server, destroyed, touch } = setUp({ capacity: 3 });
    await touch("a", "b", "c", "a");
    server.slowClose = true;
    const call = track(pool.get("d"));
    await advance(100);
    expect([destroyed, server.creates]).toEqual([["b budget"], 3]);
    await server.finishClose(2);
    expect(call.value.key).toBe("d");
  });

  test("a keep-alive check does not count as a use when room is made", async () => {
    const { pool, destroyed, touch } = setUp({ keepAlive: 100, validate: () => true });
    await touch("a");
    await advance(50);
    await touch("b");
    await advance(60);
    await pool.get("c");
    expect(destroyed).toEqual(["a budget"]);
  });

  test("a key's available slots include other keys' resources only while those are idle", async () => {
    const { pool, touch } = setUp();
    await touch("a", "b");
    expect(pool.stats("c").available).toBe(2);
    await pool.get("b");
    expect(pool.stats("c").available).toBe(1);
    await pool.get("a");
    expect(pool.stats("c").available).toBe(0);
  });

  test("a returned resource goes to its own key first, but not for good", async () => {
    const { pool } = setUp({ capacity: 1 });
    const resource = await pool.get("a");
    const [other, own, next] = ["b", "a", "a"].map((key) => track(pool.get(key)));
    pool.put(resource);
    await settle();
    expect([other.state, own.value]).toEqual(["pending", resource]);
    await advance(10);
    pool.put(resource);
    await settle();
    expect([other.value.key, next.state]).toEqual(["b", "pending"]);
  });

  test("many busy keys on a small budget are all served, again and again", async () => {
    const { pool } = setUp({ capacity: 3 });
    const served = Array(12).fill(0);
    const busy = async (key) => {
      for (;;) served[key] += await pool.use(key, () => sleep(2).then(() => 1));
    };
    for (let caller = 0; caller < 36; caller++) track(busy(caller % 12));
    await advance(1000);
    expect(Math.min(...served)).toBeGreaterThan(Math.max(...served) / 2);
  });

  test("a failing key backs off alone, and is forgotten afterwards", async () => {
    const { pool, server, broken, touch } = setUp({ createBackoff: { initial: 100, max: 100 } });
    broken.add("a");
    await expect(pool.get("a")).rejects.toBe(DOWN);
    const again = track(pool.get("a"));
    await touch("b");
    expect([again.state, server.creates]).toEqual(["pending", 2]);
    await advance(300);
    expect([again.error, pool.stats().keys]).toEqual([DOWN, 1]);
  });

  test.each([
    ["fails at once, as a new one does", undefined, "rejected"],
    ["waits out a restart if retryCreate says so", () => true, "resolved"],
  ])("a key that has been forgotten %s", async (_, retryCreate, state) => {
    const { pool, broken } = setUp({ retryCreate });
    pool.discard(await pool.get("a"));
    broken.add("a");
    const call = track(pool.get("a"));
    await advance(2000);
    broken.clear();
    await advance(1000);
    expect(call.state).toBe(state);
  });

  test("a timeout states the budget, and suggests nested loans", async () => {
    const { pool } = setUp({ capacity: 1, getTimeout: 10 });
    const call = track(pool.use("a", () => pool.get("b")));
    await advance(10);
    expect(call.error.message).toMatch(/1 in use of a budget of 1.*nested loans/);
  });

  test("a timeout suggests no nested loans if another key's loans were ending", async () => {
    const { pool } = setUp({ capacity: 1 });
    const resource = await pool.get("a");
    const [call] = [pool.get("b", { timeout: 5 }), pool.get("a")].map(track);
    pool.put(resource);
    await advance(5);
    expect(call.error.message).toMatch(/1 in use of a budget of 1/);
    expect(call.error.message).not.toMatch(/nested loans/);
  });

  test("a key that the budget keeps from growing sheds its waiters", async () => {
    const { pool } = setUp({ shed: { target: 10, interval: 100 } });
    await Promise.all([pool.get("a"), pool.get("b")]);
    const call = track(pool.get("a"));
    await advance(100);
    expect(call.error.code).toBe("POOL_OVERLOADED");
  });

  test("a loan counts as exhausting only when it leaves the whole budget lent", async () => {
    const { pool, touch } = setUp();
    pool.removeAllListeners();
    await touch("a", "b", "a");
    await pool.get("a");
    expect(pool.stats().exhausted).toBe(0);
    await pool.get("b");
    expect(pool.stats()).toMatchObject({ exhausted: 1, gets: 5 });
  });
});

describe("rekey", () => {
  test("converts a resource in place of closing it, and only then lends it", async () => {
    const done = deferred();
    const rekey = vi.fn(() => done.promise);
    const { pool, server, destroyed } = setUp({ capacity: 1, rekey });
    const lease = await pool.lease("a");
    lease.release();
    const call = track(pool.lease("b"));
    await settle();
    expect([call.state, rekey.mock.calls]).toEqual(["pending", [[lease.resource, "b", "a"]]]);
    done.resolve();
    await settle();
    lease.release();
    expect([call.value.resource, server.creates, destroyed]).toEqual([lease.resource, 1, []]);
    expect(pool.stats()).toMatchObject({ inUse: 1, keys: 1 });
  });

  test.each([throwing(DOWN), hang])("that fails closes it, and the caller gets a new one", async (rekey) => {
    const { pool, destroyed, touch } = setUp({ rekey, checkTimeout: 50 });
    const errors = record(pool, "checkError");
    await touch("a", "b");
    const call = track(pool.get("c"));
    await advance(50);
    expect([call.value.id, destroyed, errors.length]).toEqual([3, ["c rekey"], 1]);
  });

  test.each([
    ["throws", { rekey: throwing(DOWN) }],
    ["rejects", { rekey: () => Promise.reject(DOWN) }],
    ["hangs", { rekey: hang, checkTimeout: 50 }],
    ["leaves it invalid", { rekey: () => {}, validate: () => false }],
  ])("that %s is followed by a create at once, though the key has a resource on loan", async (_, options) => {
    const { pool, server, touch } = setUp({ createTime: 100, ...options });
    await Promise.all([touch("a"), pool.get("b"), advance(200)]);
    let failedAt;
    pool.once("destroy", () => (failedAt = performance.now()));
    const servedAt = track(pool.get("b").then(() => performance.now()));
    await advance(500);
    expect([servedAt.value - failedAt, server.creates]).toEqual([100, 3]);
  });

  test("that hangs is sat out once, however many resources are idle", async () => {
    const rekey = vi.fn(hang);
    const { pool, server, touch } = setUp({ capacity: 3, rekey, checkTimeout: 50 });
    await touch("a", "b", "c");
    server.slowClose = true;
    track(pool.get("d"));
    await advance(50);
    track(pool.get("d"));
    await advance(200);
    expect(rekey).toHaveBeenCalledOnce();
  });

  test("that is slow is growth, not overload", async () => {
    const { pool, touch } = setUp({ rekey: () => sleep(300), shed: { target: 10, interval: 100 } });
    await touch("a");
    await pool.get("b");
    const call = track(pool.get("b"));
    await advance(300);
    expect(call.state).toBe("resolved");
  });

  test("is not spent on a resource that is past its lifetime", async () => {
    const rekey = vi.fn();
    const { destroyed, touch } = setUp({ capacity: 1, rekey, maxLifetime: 100, lifetimeJitter: 0 });
    await touch("a");
    freeze(100);
    await touch("b");
    expect([rekey.mock.calls, destroyed]).toEqual([[], ["a lifetime"]]);
  });
});

describe("statistics and closing", () => {
  test("the totals outlive the keys", async () => {
    const { pool, touch } = setUp({ capacity: 3, capacityPerKey: 2 });
    await touch("a", "b", "c", "d");
    await pool.get("d");
    expect(pool.stats()).toMatchObject({
      capacity: 3,
      available: 2,
      keys: 3,
      idle: 2,
      inUse: 1,
      loans: 5,
      destroyed: 1,
    });
    expect(pool.stats("d")).toMatchObject({ capacity: 2, available: 1, keys: 1, inUse: 1, loans: 2 });
    expect(pool.stats("a")).toMatchObject({ keys: 0, loans: 0 });
    expect(pool.statsJSON()).toBe(
      '{"Capacity": 3, "Available": 2, "MaxCapacity": 3, "WaitCount": 4, "WaitTime": 0, "IdleTimeout": 60000000000}',
    );
    await advance(60_000);
    expect(pool.stats()).toMatchObject({ keys: 1, idleClosed: 2 });
  });

  test("close serves the waiters of every key, and leaves nothing", async () => {
    const { pool, server } = setUp({ capacity: 1 });
    const resource = await pool.get("a");
    const waiter = pool.use("b", ({ key }) => key);
    const closed = pool.close();
    await expect(pool.get("a")).rejects.toThrow("KeyedPool is closed");
    pool.put(resource);
    await Promise.all([closed, pool.close()]);
    expect([await waiter, server.closed, vi.getTimerCount()]).toEqual(["b", [1, 2], 0]);
  });

  test("a close that is given up rejects the waiters", async () => {
    const { pool } = setUp({ capacity: 1 });
    await pool.get("a");
    const calls = [pool.get("b"), pool.close({ timeout: 5 })].map(track);
    await advance(5);
    expect(calls.map(({ error }) => error.code)).toEqual(["POOL_CLOSED", "POOL_TIMEOUT"]);
    expect(calls[1].error.message).toMatch(/^KeyedPool\.close.*1 in use, 0 creating, 1 waiting/);
  });

  test("await using closes it", async () => {
    const { pool, server, touch } = setUp();
    await touch("a");
    await pool[Symbol.asyncDispose]();
    expect([pool.isClosed, server.closed]).toEqual([true, [1]]);
  });
});

test("undefined is a key like any other, though stats without a key are of the whole", async () => {
  const { pool } = setUp({ capacity: 3, capacityPerKey: 1 });
  await pool.get(undefined);
  expect(pool.stats()).toMatchObject({ inUse: 1, available: 2 });
});

test("a loan that takes both the last of its key's slots and the last of the budget is counted once", async () => {
  const { pool } = setUp({ capacity: 1 });
  await pool.get("a");
  expect(pool.stats().exhausted).toBe(1);
});

test("a timeout suggests no leak while part of the budget is not lent", async () => {
  const { pool, server } = setUp();
  await pool.get("a");
  server.slowCreate = true;
  track(pool.get("b"));
  const call = track(pool.get("c", { timeout: 10 }));
  await advance(10);
  expect([call.error.code, call.error.message.includes("leak")]).toEqual(["POOL_TIMEOUT", false]);
});

test("another key's resource that has outlived its time is closed, not converted", async () => {
  const rekey = vi.fn();
  const { touch, destroyed } = setUp({ capacity: 1, idleTimeout: 100, rekey });
  await touch("a");
  freeze(200);
  await touch("b");
  expect([destroyed, rekey.mock.calls]).toEqual([["a idle"], []]);
});

test("a burst on a new key has its room made side by side", async () => {
  const { pool, server, touch } = setUp({ capacity: 40 });
  await touch(...Array(40).keys());
  await advance(20_000);
  server.slowClose = true;
  for (let caller = 0; caller < 6; caller++) track(pool.get("new"));
  await advance(20);
  expect(server.closed).toHaveLength(6);
});

test("a keep-alive does not make a resource the last to be closed for room", async () => {
  const { touch, destroyed } = setUp({ keepAlive: 100, validate: () => sleep(1) });
  await touch("a");
  await advance(50);
  await touch("b");
  await advance(60);
  await touch("c");
  expect(destroyed).toEqual(["a budget"]);
});
