// The rules that hold for every pool, tried on each that they apply to.
import { inspect } from "node:util";
import { runInNewContext } from "node:vm";
import { afterEach, describe, expect, test, vi } from "vitest";
import { createPool, IDPool, KeyedPool, Numbered, ResourcePool, RoundRobin } from "../../src/index.js";
import { FixedPool, ObjectPool, OverflowPool, Runner, WorkPool } from "../../src/patterns/index.js";
import { advance, hang, throwing, track } from "../support/async.js";
import { fill, record, setUp } from "../support/server.js";

afterEach(() => void vi.useRealTimers());

const open = () => ({ secret: "hunter2", close() {} });

async function lentOut(pool, ...key) {
  const resource = await pool.get(...key);
  return { pool, resource, wait: (options) => pool.get(...key, options) };
}

/** Each gives a pool in which `wait` cannot end by itself. */
const blocked = {
  ResourcePool: () => lentOut(new ResourcePool(open, { capacity: 1 })),
  createPool: () => lentOut(createPool(open, { capacity: 1 })),
  KeyedPool: () => lentOut(new KeyedPool(open, { capacity: 1 }), "hunter2"),
  FixedPool: () => lentOut(new FixedPool(["hunter2"])),
  RoundRobin() {
    const pool = new RoundRobin(1);
    pool.open(open);
    return lentOut(pool);
  },
  Numbered() {
    const pool = new Numbered();
    pool.register(1, open());
    return { pool, wait: (options) => pool.waitForEmpty(options) };
  },
  WorkPool() {
    const pool = new WorkPool(1);
    track(pool.run(hang));
    return { pool, wait: (options) => pool.run(hang, options) };
  },
};

describe.each(Object.entries(blocked))("%s", (_, make) => {
  test("made under fake timers, it times out once they are gone", async () => {
    vi.useFakeTimers();
    const { wait } = await make();
    track(wait({ timeout: 5 }));
    vi.useRealTimers();
    await expect(wait({ timeout: 10 })).rejects.toMatchObject({ code: "POOL_TIMEOUT" });
  });

  test("made under real timers, it is driven by fake ones", async () => {
    const { wait } = await make();
    vi.useFakeTimers();
    const call = track(wait({ timeout: 5000 }));
    await advance(4999);
    expect(call.state).toBe("pending");
    await advance(2);
    expect(call.error.code).toBe("POOL_TIMEOUT");
  });

  test("it hears an abort that an earlier listener tries to hide", async () => {
    const { wait } = await make();
    const controller = new AbortController();
    controller.signal.addEventListener("abort", (event) => event.stopImmediatePropagation());
    const call = wait({ signal: controller.signal });
    controller.abort("gone");
    await expect(call).rejects.toBe("gone");
  });

  test("a timeout's stack names the function that awaited the call, and its message no secret", async () => {
    const { wait } = await make();
    async function placeOrder() {
      await wait({ timeout: 1 });
    }
    const { stack } = await placeOrder().catch((error) => error);
    expect(stack).toContain("placeOrder");
    expect(stack).not.toContain("hunter2");
  });

  test("console.log shows counts, and no resource", async () => {
    const shown = inspect((await make()).pool, { depth: 9, showHidden: true });
    expect(shown).toMatch(/^\w+ \{[^]*: 1\b/);
    expect(shown).not.toContain("hunter2");
  });

  test("so does JSON.stringify, also with listeners", async () => {
    const { pool } = await make();
    pool.on?.("close", () => {}).on("put", () => {}, open());
    const shown = JSON.stringify(pool);
    expect(Object.values(JSON.parse(shown))).toContain(1);
    expect(shown).not.toContain("hunter2");
  });
});

test("console.log shows the other pools too", () => {
  const pools = [
    new IDPool(),
    new OverflowPool(open, { size: 1 }),
    new ObjectPool(open),
    new Runner({ timeout: 1 }),
  ];
  for (const pool of pools) expect(inspect(pool)).toMatch(/^\w+ \{\s+\w+: \d/);
  expect(inspect(setUp({ name: "db" }).pool, { breakLength: Infinity, compact: true })).toBe(
    "ResourcePool { name: 'db', capacity: 1, inUse: 0, idle: 0, creating: 0, checking: 0, closing: 0, waiting: 0, isClosed: false }",
  );
});

describe("diagnosis", () => {
  test.each(["createPool", "KeyedPool", "FixedPool", "RoundRobin"])(
    "a timeout of %s suggests nested loans only if no loan ended during the wait",
    async (name) => {
      vi.useFakeTimers();
      const { pool, resource, wait } = await blocked[name]();
      const stuck = track(wait({ timeout: 10 }));
      await advance(10);
      const [, passed] = [track(wait()), track(wait({ timeout: 10 }))];
      pool.put(resource);
      await advance(10);
      expect(stuck.error.message).toContain("nested loans");
      expect(passed.error.message).not.toContain("nested loans");
    },
  );

  test("a timeout suggests no nested loans when nothing is lent", async () => {
    const connecting = new RoundRobin(1);
    connecting.open(hang);
    for (const pool of [connecting, new FixedPool([]), createPool(hang, { capacity: 1, createTimeout: 0 })]) {
      const error = await pool.get({ timeout: 1 }).catch((error) => error);
      expect([error.code, error.message.includes("nested loans")]).toEqual(["POOL_TIMEOUT", false]);
    }
  });

  test("a timeout names the pool, and suggests nested loans only if no loan ended", async () => {
    vi.useFakeTimers();
    const { pool } = setUp({ name: "orders", getTimeout: 10 });
    const nested = track(pool.use(() => pool.use(() => {})));
    await advance(10);
    expect(nested.error.message).toMatch(/pool "orders".* after 10 ms.*nested loans/);

    const resource = await pool.get();
    const [, second] = [track(pool.get()), track(pool.get())];
    pool.put(resource);
    await advance(10);
    expect(second.error.message).toMatch(/capacity 1\)$/);
  });

  test.each(["validate", "reset"])("checkError reports a %s that throws or times out", async (hook) => {
    vi.useFakeTimers();
    const failure = new Error("broken");
    for (const [behave, error] of [
      [throwing(failure), failure],
      [hang, { code: "POOL_TIMEOUT" }],
    ]) {
      const { pool } = setUp({ [hook]: behave, checkTimeout: 10 });
      const errors = record(pool, "checkError");
      const [resource] = await fill(pool, 1);
      track(pool.get());
      await advance(10);
      expect(errors).toMatchObject([[error, resource]]);
    }
  });

  test("setCapacity past maxCap names maxCap", async () => {
    await expect(setUp().pool.setCapacity(2)).rejects.toThrow("make the pool with a larger maxCap");
  });

  test("an error from another realm prints its message", async () => {
    vi.useFakeTimers();
    const { pool, server } = setUp({ creation: "background", retryCreate: () => true });
    server.failure = runInNewContext('new Error("connect ECONNREFUSED")');
    const call = track(pool.get({ timeout: 10 }));
    await advance(10);
    expect(call.error.message).toContain("the factory is failing: connect ECONNREFUSED");
  });
});

test("on a runtime whose timers are numbers, Deno's calls decide what keeps the process alive", async ({
  onTestFinished,
}) => {
  const calls = [];
  vi.stubGlobal("Deno", {
    refTimer: (id) => calls.push(`ref ${id}`),
    unrefTimer: (id) => calls.push(`unref ${id}`),
  });
  let timers = 0;
  vi.stubGlobal("setTimeout", () => ++timers);
  vi.stubGlobal("clearTimeout", () => {});
  onTestFinished(() => void vi.unstubAllGlobals());
  const { pool } = setUp({ idleTimeout: 1000 });
  await fill(pool, 1);
  await pool.get();
  track(pool.get({ timeout: 10 }));
  vi.unstubAllGlobals();
  expect(calls).toEqual(["unref 1", "ref 2"]);
});
