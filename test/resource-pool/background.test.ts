import { AsyncLocalStorage } from "node:async_hooks";
import { describe, expect, test, vi } from "vitest";
import { createPool } from "../../src/index.js";
import { advance, hang, settle, sleep, states, throwing, track, useFakeTimers } from "../support/async.js";
import { borrow, fill, record, setUp, setUpBackground } from "../support/server.js";

useFakeTimers();

const DOWN = new Error("down");
const callers = (count, call) => Array.from({ length: count }, () => track(call()));

describe("growth", () => {
  test("a caller takes a returned resource, and the new one goes to the pool", async () => {
    const { pool, server } = await setUpBackground({ idle: 1 });
    const first = await pool.get();
    const call = track(pool.get());
    await advance(20);
    expect(server.creates).toBe(2);
    pool.put(first);
    await settle();
    expect(call.value).toBe(first);
    await advance(100);
    expect(pool.stats()).toMatchObject({ idle: 1, inUse: 1, created: 2 });
  });

  test("a burst that will clear before a create could finish opens one resource at most", async () => {
    const { pool, server } = await setUpBackground({ idle: 2, capacity: 20 });
    const calls = callers(20, () => pool.use(() => sleep(2)));
    await advance(20);
    expect(new Set(states(calls))).toEqual(new Set(["resolved"]));
    expect(server.creates).toBe(3);
  });

  test("a queue that is not draining gets one create at once, and one for each waiter after a tenth of a create", async () => {
    const { pool, server } = await setUpBackground({ idle: 1 });
    callers(6, () => pool.get());
    expect(server.creates).toBe(2);
    await advance(9);
    expect(server.creates).toBe(2);
    await advance(1);
    expect(server.creates).toBe(6);
  });

  test("a queue that is draining slowly gets creates only for what will be left of it", async () => {
    const { pool, server } = await setUpBackground({ idle: 1, capacity: 30 });
    callers(16, () => pool.use(() => sleep(8)));
    await advance(10);
    // One of the 15 waiters was served in a tenth of a create, so ten more will be before one ends.
    expect(server.creates).toBe(1 + 4);
  });

  test("creates that are running count towards what the queue needs", async () => {
    const { pool, server } = await setUpBackground({ idle: 1, capacity: 30 });
    callers(4, () => pool.get());
    await advance(10);
    callers(14, () => pool.get());
    await advance(10);
    expect(server.creates).toBe(18);
  });

  test.each([
    ["is not moved by one slow create", 40, 5000, 4],
    ["is the quicker of the latest two", 9000, 30, 3],
  ])("the usual create time %s", async (_, first, second, look) => {
    const { pool, server } = setUp({ capacity: 1, maxCap: 9, creation: "background" });
    server.slowCreate = true;
    for (const [index, ms] of [first, second].entries()) {
      await pool.setCapacity(index + 1);
      track(pool.get());
      await advance(ms);
      await server.finishCreate(index + 1);
    }
    await pool.setCapacity(9);
    callers(7, () => pool.get());
    await advance(look - 1);
    expect(server.creates).toBeLessThan(2 + 7);
    await advance(1);
    expect(server.creates).toBe(2 + 7);
  });

  test.each([
    ["creates take under 2 ms", 1, (pool) => pool.get()],
    ["no resource is left that could come back", 100, (pool) => pool.refresh()],
  ])("it creates without watching the queue if %s", async (_, createTime, takeAway) => {
    const { pool, server } = await setUpBackground({ idle: 1, createTime });
    await takeAway(pool);
    track(pool.get());
    expect(server.creates).toBe(2);
  });

  test("it creates at once for a caller whose resource has failed its check", async () => {
    const { pool, server } = await setUpBackground({ idle: 2, validate: ({ id }) => id === 2 });
    await pool.get();
    track(pool.get());
    await settle();
    expect(server.creates).toBe(3);
  });

  test("resources that keep being retired as they arrive are made with backoff", async () => {
    const { pool, server } = await setUpBackground({ createTime: 1 });
    pool.on("create", (resource) => pool.evict(resource));
    const call = track(pool.get());
    await advance(1000);
    expect(server.creates).toBeLessThan(12);
    pool.removeAllListeners("create");
    await advance(1100);
    expect(call.state).toBe("resolved");
  });

  test("so are those that a refresh keeps outdating", async () => {
    const { pool, server } = await setUpBackground({ createTime: 2 });
    track(pool.get());
    for (let ms = 0; ms < 500; ms++) {
      pool.refresh();
      await advance(1);
    }
    expect(server.creates).toBeGreaterThan(2);
    expect(server.creates).toBeLessThan(12);
  });

  test("a cold pool creates at once, within capacity and maxConcurrentCreates", async () => {
    for (const [options, creates] of [
      [{ capacity: 3 }, 3],
      [{ maxConcurrentCreates: 2 }, 2],
      [{}, 5],
    ]) {
      const { pool, server } = await setUpBackground(options);
      callers(5, () => pool.get());
      expect(server.creates).toBe(creates);
    }
  });

  test("brief queues that keep coming back get a resource too", async () => {
    const { pool, server } = await setUpBackground({ idle: 1 });
    for (let round = 0; round < 8; round++) {
      callers(2, () => pool.use(() => sleep(2)));
      await advance(10);
    }
    expect(server.creates).toBe(2);
  });

  test("the factory runs in the pool's context, and use's callback in its caller's", async () => {
    const storage = new AsyncLocalStorage();
    const pool = storage.run("home", () => createPool(() => ({ madeIn: storage.getStore(), close() {} })));
    const seen = await storage.run("caller", () => pool.use(({ madeIn }) => [madeIn, storage.getStore()]));
    expect(seen).toEqual(["home", "caller"]);
  });

  test("close aborts the creates that nobody waits for, and serves those who wait", async () => {
    const { pool, server } = await setUpBackground({ idle: 1 });
    const first = await pool.get();
    const call = track(pool.get());
    await advance(10);
    const closed = track(pool.close());
    expect(server.signals[1].aborted).toBe(false);
    pool.put(first);
    await settle();
    expect([call.value, server.signals[1].aborted]).toEqual([first, true]);
    pool.put(first);
    await advance(100);
    expect([closed.state, server.closed, vi.getTimerCount()]).toEqual(["resolved", [1, 2], 0]);
  });
});

describe("a failing factory", () => {
  test.each([
    ["longest", 0, 21],
    ["shortest", 1, 31],
  ])(
    "fails nobody while another resource exists, and is tried again after the %s pauses",
    async (_, draw, tries) => {
      vi.spyOn(Math, "random").mockReturnValue(draw);
      const { pool, server } = await setUpBackground({ idle: 1, createTime: 10 });
      const first = await pool.get();
      server.failure = DOWN;
      const call = track(pool.get());
      await advance(10_000);
      expect(call.state).toBe("pending");
      expect(server.creates).toBe(tries);
      pool.put(first);
      await settle();
      const { creates } = server;
      await advance(10_000);
      expect([call.value, server.creates]).toEqual([first, creates]);
    },
  );

  test("that has never succeeded fails every waiter at once, with its own error", async () => {
    const { pool, server } = await setUpBackground({ capacity: 2 });
    server.failure = DOWN;
    const calls = callers(5, () => pool.get());
    await advance(100);
    expect(calls.map(({ error }) => error)).toEqual(Array(5).fill(DOWN));
    expect(server.creates).toBe(2);
  });

  test("that has succeeded before is waited for, and is the cause of a timeout", async () => {
    const { pool, server } = await setUpBackground({ idle: 1 });
    pool.discard(await pool.get());
    server.failure = DOWN;
    const [hasty, patient] = [track(pool.get({ timeout: 500 })), track(pool.get())];
    await advance(2000);
    expect(hasty.error).toMatchObject({ code: "POOL_TIMEOUT", cause: DOWN });
    server.failure = undefined;
    await advance(1200);
    expect(patient.state).toBe("resolved");
  });

  test.each([
    ["true", 0, () => true, "pending"],
    ["a promise of true", 0, async () => true, "pending"],
    ["false", 1, () => false, "rejected"],
    ["a throw", 1, throwing(new Error("bug")), "rejected"],
  ])("is left to retryCreate, which answers with %s", async (_, idle, answer, state) => {
    const retryCreate = vi.fn(answer);
    const { pool, server } = await setUpBackground({ idle, retryCreate });
    pool.refresh();
    server.failure = DOWN;
    const call = track(pool.get());
    await advance(1000);
    expect([call.state, call.error]).toEqual([state, state === "rejected" ? DOWN : undefined]);
    expect(retryCreate).toHaveBeenCalledWith(DOWN);
  });

  test("is put to retryCreate only when a waiter has nothing else to hope for", async () => {
    const retryCreate = vi.fn(() => false);
    const { pool, server } = await setUpBackground({ idle: 1, retryCreate });
    const first = await pool.get();
    server.failure = DOWN;
    const call = track(pool.get());
    await advance(500);
    expect([call.state, retryCreate.mock.calls]).toEqual(["pending", []]);
    pool.discard(first);
    await advance(1200);
    expect([call.error, retryCreate.mock.calls]).toEqual([DOWN, [[DOWN]]]);
  });

  test("reports what retryCreate throws", async () => {
    const bug = new Error("bug");
    const { pool, server } = await setUpBackground({ retryCreate: throwing(bug) });
    const errors = record(pool, "createError");
    server.failure = DOWN;
    track(pool.get());
    await advance(100);
    expect(errors).toEqual([[DOWN], [bug]]);
  });

  test("is tried one create at a time when the next failure will reach the waiters", async () => {
    const { pool, server } = setUp({ capacity: 5, creation: "background" });
    server.slowCreate = true;
    const calls = callers(2, () => pool.get());
    await server.finishCreate(1, DOWN);
    await advance(5000);
    expect(server.creates).toBe(2);
    await server.finishCreate(2, DOWN);
    expect(states(calls)).toEqual(["rejected", "rejected"]);
  });

  test("fails waiters who keep arriving, though their creates overlap", async () => {
    const { pool, server } = await setUpBackground();
    server.failure = DOWN;
    const first = track(pool.get());
    for (let step = 0; step < 30; step++) {
      track(pool.get());
      await advance(10);
    }
    expect(first.error).toBe(DOWN);
  });
});

describe("the other options", () => {
  test("after one check times out the others are checked side by side", async () => {
    let validate = () => true;
    const options = { idle: 5, checkTimeout: 1000, validate: (resource) => validate(resource) };
    const { pool, destroyed } = await setUpBackground(options);
    validate = ({ id }) => id === 1 || hang();
    const call = track(pool.get());
    await advance(1000);
    expect(call.value.id).toBe(1);
    await advance(1000);
    expect(destroyed.sort()).toEqual(["2 invalid", "3 invalid", "4 invalid", "5 invalid"]);
  });

  test("the same follows a probe's check that times out", async () => {
    const { pool, destroyed } = await setUpBackground({ idle: 3, checkTimeout: 1000, validate: hang });
    track(pool.probe());
    await advance(2000);
    expect(destroyed.sort()).toEqual(["1 invalid", "2 invalid", "3 invalid"]);
  });

  test("a caller tries idle resources for as long as a create takes, and then has the rest checked", async () => {
    const validate = () => sleep(40).then(() => false);
    const { pool } = await setUpBackground({ idle: 6, validate });
    track(pool.get());
    await advance(119);
    expect(pool.stats().idle).toBe(3);
    await advance(1);
    expect(pool.stats().idle).toBe(0);
  });

  test("maxWaiters counts only those beyond the slots without a resource", async () => {
    const { pool } = await setUpBackground({ capacity: 3, idle: 1, maxWaiters: 1 });
    const calls = callers(5, () => pool.get());
    await settle();
    expect(states(calls)).toEqual(["resolved", "pending", "pending", "pending", "rejected"]);
    expect(calls[4].error.code).toBe("POOL_QUEUE_FULL");
  });

  test("tryGet gives null while anyone waits, and otherwise creates", async () => {
    const { pool } = await setUpBackground();
    track(pool.get());
    expect(await pool.tryGet()).toBe(null);
    await advance(100);
    const call = track(pool.tryGet());
    await advance(100);
    expect(call.value.id).toBe(2);
  });

  test("idleTimeout spares the minIdle resources", async () => {
    const { pool, server } = setUp({ capacity: 4, creation: "background", minIdle: 2, idleTimeout: 50 });
    await fill(pool, 4);
    await advance(500);
    expect([pool.stats().idle, server.creates]).toEqual([2, 4]);
  });
});

describe("createPool", () => {
  const open = () => ({ close() {} });

  test("has ten slots, lends the latest resource, and gives up after 30 s", async () => {
    const pool = createPool(open);
    const resources = await fill(pool, 10);
    expect(await borrow(pool, 10)).toEqual(resources.reverse());
    const call = track(pool.get());
    await advance(29_999);
    expect(call.state).toBe("pending");
    await advance(1);
    expect(call.error.code).toBe("POOL_TIMEOUT");
  });

  test.each([
    ["createError", 10_000, () => createPool(hang), (pool) => pool.get()],
    ["checkError", 5000, () => createPool(open, { reset: hang }), (pool) => pool.use(() => {})],
    [
      "destroyError",
      5000,
      () => createPool(open, { close: hang }),
      async (pool) => pool.discard(await pool.get()),
    ],
    ["destroy", 60_000, () => createPool(open), (pool) => pool.use(() => {})],
  ])("emits %s after %i ms", async (event, ms, make, act) => {
    const pool = make();
    const events = record(pool, event);
    track(act(pool));
    await advance(ms - 1);
    expect(events).toHaveLength(0);
    await advance(1);
    expect(events).toHaveLength(1);
  });

  test.each([
    [undefined, 30 * 60_000],
    [1000, 1000],
  ])("with maxLifetime %s, retires each resource in the last tenth of %i ms", async (maxLifetime, ms) => {
    const pool = createPool(open, { capacity: 200, idleTimeout: 0, maxLifetime });
    await fill(pool, 200);
    await advance(0.9 * ms - 1);
    expect(pool.stats().idle).toBe(200);
    await advance(0.05 * ms);
    expect(pool.stats().idle % 200).toBeGreaterThan(0);
    await advance(0.05 * ms + 1);
    expect(pool.stats()).toMatchObject({ idle: 0, maxLifetimeClosed: 200 });
  });

  test.each([0, Infinity])("turns its durations off with %s", async (off) => {
    const pool = createPool(open, { capacity: 1, getTimeout: off, idleTimeout: off, maxLifetime: off });
    const [resource] = await fill(pool, 1);
    await advance(1e8);
    expect(await pool.get()).toBe(resource);
    const call = track(pool.get());
    await advance(1e8);
    expect(call.state).toBe("pending");
  });

  test.each([
    [{ capcity: 5 }, 'unknown option "capcity"'],
    [{ capacity: "5" }, 'capacity must be an integer from 1 to 1048576 (2^20), got "5"'],
    [{ creation: "lazy" }, 'creation must be "caller" or "background", got "lazy"'],
    [{ retryCreate: true }, "retryCreate must be a function, got true"],
    [{ minSize: -1 }, "minSize must be an integer"],
    [{ shed: { target: 10 } }, "shed.interval must be a number of milliseconds"],
    [{ shed: { target: 1, interval: 1, burst: 1 } }, 'unknown option "burst" in shed'],
    [{ statsFormat: "json" }, 'statsFormat must be "original" or "extended"'],
    [{ name: 5 }, "name must be a string, got 5"],
    [{ maxLifetime: "1" }, "maxLifetime must be a number"],
    [null, "options must be an object, got null"],
  ])("refuses %j", (options, message) => {
    expect(() => createPool(open, options)).toThrow(message);
  });
});

describe("creates that fail slowly", () => {
  async function setUpFailing(options, keepsOne) {
    const context = await setUpBackground({ idle: 1, createTime: 300, ...options });
    const held = await context.pool.get();
    if (!keepsOne) context.pool.discard(held);
    context.server.failure = DOWN;
    const first = track(context.pool.get());
    await advance(150);
    const calls = [first, track(context.pool.get())];
    await advance(270);
    return { ...context, calls };
  }

  test("overlap in a pool that has connected, whose callers will sit them out", async () => {
    const { pool } = await setUpFailing({}, false);
    expect(pool.stats().creating).toBe(2);
  });

  test("do not overlap if the callers may get the last one's error", async () => {
    const { pool, calls } = await setUpFailing({ retryCreate: () => false }, false);
    expect(pool.stats().creating).toBe(1);
    await advance(30);
    expect(calls.map(({ error }) => error)).toEqual([DOWN, DOWN]);
  });

  test("but do while a resource exists, and fail nobody", async () => {
    const { pool, calls } = await setUpFailing({ retryCreate: () => false }, true);
    expect([pool.stats().creating, states(calls)]).toEqual([2, ["pending", "pending"]]);
  });
});

test("retryCreate is not asked about a refill that nobody waits for", async () => {
  const retryCreate = vi.fn();
  const { pool, server } = await setUpBackground({ minIdle: 1, retryCreate });
  server.failure = DOWN;
  await advance(100);
  pool.refresh();
  await advance(500);
  expect([pool.stats().createErrors > 0, retryCreate.mock.calls]).toEqual([true, []]);
});

test.each([
  ["times out", hang, [2, 1]],
  ["is merely slow to fail", () => sleep(200).then(() => false), [2]],
])("after a check for tryGet that %s, those checked are %j", async (_, check, checked) => {
  const validate = vi.fn(({ id }) => id !== 2 || check());
  const { pool } = await setUpBackground({ idle: 2, checkTimeout: 300, validate });
  track(pool.tryGet());
  await advance(300);
  expect(validate.mock.calls.map(([{ id }]) => id)).toEqual(checked);
});

test("after the only resource has failed its check, half of the slots are tried at once", async () => {
  const { pool, server } = await setUpBackground({ capacity: 8, idle: 1, validate: () => false });
  callers(8, () => pool.get());
  await advance(50);
  expect(server.creates).toBe(1 + 4);
});
