import { describe, expect, test, vi } from "vitest";
import { advance, deferred, settle, track, useFakeTimers } from "../support/async.js";
import { borrow, ids, setUp } from "../support/server.js";

useFakeTimers();

describe("minIdle", () => {
  test("fills from construction on, but not inside the constructor", async () => {
    const { pool, server } = setUp({ capacity: 5, minIdle: 2 });
    expect(server.creates).toBe(0);
    await settle();
    expect(pool.stats()).toMatchObject({ idle: 2, created: 2, minIdle: 2 });
  });

  test("lends idle resources before creating, and refills within capacity", async () => {
    const { pool } = setUp({ capacity: 3, minIdle: 2 });
    await pool.warm();
    expect(ids(await borrow(pool, 2))).toEqual([1, 2]);
    await settle();
    expect(pool.stats()).toMatchObject({ idle: 1, created: 3 });
  });

  test.each([{ idleTimeout: 100 }, { maxLifetime: 100 }])("replaces what %j retires", async (options) => {
    const { pool, server } = setUp({ capacity: 3, minIdle: 1, ...options });
    await advance(100);
    expect([server.closed, pool.stats().idle]).toEqual([[1], 1]);
  });

  test("uses the room that growth brings", async () => {
    const { pool } = setUp({ maxCap: 5, minIdle: 3 });
    await pool.warm();
    await pool.setCapacity(5);
    await settle();
    expect(pool.stats().idle).toBe(3);
  });

  test("creates nothing for a resource that is only being checked", async () => {
    const verdict = deferred();
    const { server } = setUp({ capacity: 3, minIdle: 1, keepAlive: 100, validate: () => verdict.promise });
    await advance(100);
    expect(server.creates).toBe(1);
    verdict.resolve(false);
    await settle();
    expect(server.creates).toBe(2);
  });

  test("obeys maxConcurrentCreates", async () => {
    const { server } = setUp({ capacity: 3, minIdle: 3, maxConcurrentCreates: 1 });
    server.slowCreate = true;
    await settle();
    expect(server.creates).toBe(1);
    await server.finishCreate(1);
    expect(server.creates).toBe(2);
  });

  test("always backs off from a failing factory, without holding up callers", async () => {
    const random = vi.spyOn(Math, "random").mockReturnValue(0);
    const { pool, server } = setUp({ capacity: 2, minIdle: 1 });
    server.failure = new Error("down");
    await advance(699);
    expect(server.creates).toBe(3);
    await advance(1);
    expect(server.creates).toBe(4);
    random.mockRestore();
    await expect(pool.get()).rejects.toBe(server.failure);
    server.failure = undefined;
    await advance(10_000);
    expect(pool.stats().idle).toBe(1);
  });

  test.each([
    ["refresh", ["1 refresh"], 2],
    ["close", ["1 close"], 1],
  ])("closes a refill that finishes after %s", async (call, closed, creates) => {
    const { pool, server, destroyed } = setUp({ minIdle: 1 });
    server.slowCreate = true;
    await settle();
    pool[call]();
    await server.finishCreate(1);
    expect([destroyed, server.creates]).toEqual([closed, creates]);
  });

  test("gives a refill to a waiter without validating it", async () => {
    const { pool, server } = setUp({ minIdle: 1, validate: () => false });
    server.slowCreate = true;
    await settle();
    const call = track(pool.get());
    await server.finishCreate(1);
    expect(call.value.id).toBe(1);
  });

  test("creates nothing for a pool that is closed at once", async () => {
    const { pool, server } = setUp({ minIdle: 1 });
    await pool.close();
    expect(server.creates).toBe(0);
  });
});

describe("warm", () => {
  async function warming(options) {
    const context = setUp({ capacity: 3, minIdle: 2 });
    context.server.slowCreate = true;
    const warm = track(context.pool.warm(options));
    await settle();
    return { ...context, warm };
  }

  test("resolves when minIdle is met, and at once from then on", async () => {
    const { pool, server, warm } = await warming();
    await server.finishCreate(1);
    expect(warm.state).toBe("pending");
    await server.finishCreate(2);
    expect(warm.state).toBe("resolved");
    await pool.warm();
  });

  test("counts a resource that is being checked", async () => {
    const { pool } = setUp({ minIdle: 1, validate: () => deferred().promise });
    await pool.warm();
    const calls = [track(pool.get()), track(pool.warm())];
    await settle();
    expect(calls).toMatchObject([{ state: "pending" }, { state: "resolved" }]);
  });

  test("resolves at once without minIdle", async () => {
    const { pool, server } = setUp();
    await pool.warm();
    expect(server.creates).toBe(0);
  });

  test("resolves when callers have every slot's resource", async () => {
    const { pool, server } = setUp({ capacity: 2, minIdle: 2 });
    server.slowCreate = true;
    borrow(pool, 2);
    const warm = track(pool.warm());
    await server.finishCreate(1);
    expect(warm.state).toBe("pending");
    await server.finishCreate(2);
    expect(warm.state).toBe("resolved");
  });

  test.each(["a refill", "a caller's create"])("rejects with the error of %s", async (whose) => {
    const { pool, server, warm } = await warming();
    track(pool.get());
    await server.finishCreate(whose === "a refill" ? 1 : 3, "refused");
    expect(warm.error).toBe("refused");
  });

  test("times out, saying how far it got", async () => {
    const { server, warm } = await warming({ timeout: 10 });
    await server.finishCreate(1);
    await advance(10);
    expect(warm.error.message).toBe("ResourcePool.warm timed out after 10 ms (1 of 2 idle, 1 creating)");
  });

  test("rejects when the pool closes, and afterwards", async () => {
    const { pool, warm } = await warming();
    pool.close();
    await settle();
    expect(warm.error.message).toBe("ResourcePool is closed");
    await expect(pool.warm()).rejects.toThrow("ResourcePool is closed");
  });
});

describe("while validate refuses even new resources", () => {
  function setUpRefusing() {
    const verdict = { passes: false };
    const createBackoff = { initial: 50, max: 1000 };
    const context = setUp({ minIdle: 1, keepAlive: 10, createBackoff, validate: () => verdict.passes });
    const createsIn = async (ms) => {
      const before = context.server.creates;
      await advance(ms);
      return context.server.creates - before;
    };
    return { ...context, verdict, createsIn };
  }

  test("refills go on under backoff, which starts afresh once a check has passed", async () => {
    const { verdict, createsIn } = setUpRefusing();
    await advance(5000);
    expect([1, 2]).toContain(await createsIn(1000));
    verdict.passes = true;
    await advance(2000);
    verdict.passes = false;
    expect(await createsIn(400)).toBeGreaterThanOrEqual(4);
  });

  test("close leaves no timer", async () => {
    const { pool } = setUpRefusing();
    await advance(25);
    await pool.close();
    expect(vi.getTimerCount()).toBe(0);
  });
});

test("a short maxLifetime is no reason to back off", async () => {
  const { server } = setUp({ minIdle: 1, maxLifetime: 10 });
  await advance(200);
  expect(server.creates).toBe(21);
});
