// Every call of NewResourcePool between 2014 and today.
import { describe, expect, onTestFinished, test, vi } from "vitest";
import * as pools from "../../src/go/index.js";
import { advance, hang, settle, sleep, track, useFakeTimers } from "../support/async.js";
import { record } from "../support/server.js";
import { LATER_FORMS } from "./forms.js";
import { setUp } from "./set-up.js";

useFakeTimers();

const { Millisecond } = pools;

describe.each(Object.entries(LATER_FORMS))("the call of %s", (form, rest) => {
  test("has its keys in StatsJSON, and takes options last", () => {
    const { pool } = setUp([...rest(), { name: "db" }]);
    const keys = Object.keys(JSON.parse(pool.StatsJSON()));
    expect([pool.Name(), keys.length, keys.includes("MaxLifetimeClosed")]).toEqual([
      "db",
      form === "today" ? 11 : 10,
      form === "today",
    ]);
    expect(setUp([...rest(), undefined]).pool.StatsJSON()).toBe(pool.StatsJSON());
    expect(
      Object.keys(JSON.parse(setUp([...rest(), { statsFormat: "original" }]).pool.StatsJSON())),
    ).toHaveLength(6);
  });

  test("gives ErrTimeout in the queue and counts it, and its own error for a signal that had aborted", async () => {
    const { pool, get } = setUp(rest());
    await get();
    const context = new AbortController();
    const calls = [pool.Get(context.signal), pool.Get(AbortSignal.abort())];
    context.abort();
    const [[, queued], [, early]] = await Promise.all(calls);
    expect(queued).toBe(pools.ErrTimeout);
    expect(early).toBe(form === "2019" ? pools.ErrTimeout : pools.ErrCtxTimeout);
    expect(pool.native.stats().timeouts).toBe(1);
  });

  test("lets a signal reach the dial, but for 2019", async () => {
    const { pool, server, get } = setUp(rest());
    const held = await get();
    const context = new AbortController();
    const call = track(pool.Get(context.signal));
    pool.native.discard(held);
    await advance(5);
    context.abort(new Error("late"));
    await advance(5);
    expect([server.signals[1].aborted, call.value[1]?.message]).toEqual(
      form === "2019" ? [false, undefined] : [true, "late"],
    );
  });

  test("replaces expired resources one at a time, so that a dial which hangs costs one slot", async () => {
    const { pool, server } = setUp(rest(), { capacity: 5, idle: 1000 });
    const [held] = await Promise.all([
      Promise.all(Array.from({ length: 5 }, () => pool.Get())),
      advance(100),
    ]);
    for (const [resource] of held) pool.Put(resource);
    server.most = 0;
    await advance(1060);
    expect([server.closed.length, server.most, pool.IdleClosed(), pool.Active()]).toEqual([5, 1, 5, 5]);
    server.isDark = true;
    await advance(3000);
    const calls = Array.from({ length: 4 }, () => track(pool.Get()));
    await settle();
    expect([server.running, calls.map(({ value }) => value[1])]).toEqual([1, [null, null, null, null]]);
  });

  test("closes a loan at its loanTimeout, in nanoseconds, and its holder's Put(null) frees no other slot", async () => {
    const { pool, server, get } = setUp([...rest(), { loanTimeout: 50 * Millisecond }]);
    await get();
    await advance(50);
    await get();
    pool.Put(null);
    expect([server.closed, pool.InUse()]).toEqual([[1], 1]);
  });

  test("Discard closes a resource and frees its slot, and after a revocation does nothing", async () => {
    const { pool, server, get } = setUp([...rest(), { loanTimeout: 50 * Millisecond }]);
    const revoked = await get();
    await advance(2000);
    const next = await get();
    pool.Discard(revoked);
    expect([server.closed, pool.InUse()]).toEqual([[1], 1]);
    pool.Discard(next);
    await advance(100);
    expect([server.closed, pool.InUse(), pool.Available()]).toEqual([[1, 2], 0, pool.Capacity()]);
  });

  test("loses no slot to a revoked holder's Put(null) that comes over a second late", async () => {
    const { pool, server, get } = setUp([...rest(), { loanTimeout: 50 * Millisecond }]);
    await get();
    await advance(1100);
    const next = await get();
    pool.Put(null);
    pool.Put(next);
    await advance(100);
    expect([server.closed, pool.InUse(), pool.Available()]).toEqual([[1, 2], 0, pool.Capacity()]);
  });
});

test("an expired resource that is lent before its turn is not replaced, and a failed replacement holds up none", async () => {
  const { pool, server } = setUp([0], { capacity: 3, idle: 100 });
  const [held] = await Promise.all([Promise.all([pool.Get(), pool.Get(), pool.Get()]), advance(10)]);
  for (const [resource] of held) pool.Put(resource);
  server.fails = (id) => id === 4;
  await advance(105);
  pool.Put((await pool.Get())[0]);
  await advance(20);
  expect([server.closed, pool.Active(), pool.Available()]).toEqual([[1, 3], 2, 3]);
});

test("once the replacements are done, Get checks a resource's age again", async () => {
  const { pool, get } = setUp([0], { idle: 100 });
  pool.Put(await get());
  await advance(110);
  vi.spyOn(performance, "now").mockReturnValue(performance.now() + 200);
  track(pool.Get());
  expect(pool.IdleClosed()).toBe(2);
});

test("a pool that is closed while it replaces makes nothing more", async () => {
  const { pool, server, get } = setUp([0, { close: () => sleep(5) }], { idle: 100 });
  pool.Put(await get());
  await advance(102);
  await Promise.all([pool.Close(), advance(3)]);
  expect(server.signals).toHaveLength(1);
});

describe("prefillParallelism", () => {
  test.each([[[2]], [[2, null]], [[2, null, null, 0]]])(
    "in %j fills the pool that many at a time, trying each slot once",
    async (rest) => {
      const { pool, server } = setUp(rest, { capacity: 5 });
      server.fails = (id) => id === 2;
      expect(server.signals).toEqual([]);
      await advance(1000);
      expect([server.signals.length, server.most, pool.Active(), pool.Available(), pool.GetCount()]).toEqual([
        5, 2, 4, 5, 0,
      ]);
    },
  );

  test.each([[[2]], [[2, null]], [[2, null, null, 0]]])(
    "in %j is given up after 30 s, and a caller gets the slot of a dial that hangs",
    async (rest) => {
      const { pool, server } = setUp(rest, { capacity: 2 });
      server.isDark = true;
      await advance(1000);
      server.isDark = false;
      const call = track(pool.Get());
      await advance(28_999);
      expect([call.state, server.signals.map(({ aborted }) => aborted)]).toEqual(["pending", [false, false]]);
      await advance(11);
      expect(server.signals.map(({ aborted }) => aborted)).toEqual([true, true, false]);
      expect([call.value[0].id, pool.Available()]).toEqual([3, 1]);
    },
  );

  test("has 30 s in all, starts no dial after that, and closes one that arrives late", async () => {
    const [begun, closed] = [[], []];
    const dial = async () => {
      const id = begun.push(performance.now());
      await sleep(20_000);
      return [{ Close: () => closed.push(id) }, null];
    };
    const pool = pools.NewResourcePool(dial, 5, 5, 0, 1);
    await advance(100_000);
    expect([begun.length, closed, pool.Active(), pool.Available()]).toEqual([2, [2], 1, 5]);
  });

  test("keeps to a shorter createTimeout", async () => {
    const { server } = setUp([1, { createTimeout: 100 * Millisecond }], { capacity: 2 });
    server.isDark = true;
    await advance(100);
    expect(server.signals.map(({ aborted }) => aborted)).toEqual([true, false]);
  });

  test("leaves out the slots that callers fill, and stops at Close", async () => {
    const [busy, closed, none] = [
      setUp([1], { capacity: 3 }),
      setUp([1], { capacity: 3 }),
      setUp([0], { capacity: 3 }),
    ];
    await settle();
    track(busy.pool.Get());
    track(closed.pool.Close());
    await advance(100);
    busy.pool.native.refresh();
    await advance(100);
    expect([busy, closed, none].map(({ server }) => server.signals.length)).toEqual([3, 1, 0]);
  });
});

test.each([
  ["2020", (logWait) => [0, logWait], 0],
  ["2021", (logWait, check) => [1, logWait, check, 5 * Millisecond], 2],
  ["2022", (logWait, check) => [logWait, check, 5 * Millisecond], 2],
])("logWait and refreshCheck are found in their places in the call of %s", async (_, rest, checks) => {
  const [logWait, check] = [vi.fn(), vi.fn(() => [false, null])];
  const { pool, get } = setUp(rest(logWait, check));
  const held = await get();
  logWait.mockClear();
  const next = pool.Get();
  pool.Put(held);
  await next;
  expect([logWait.mock.calls.length, check.mock.calls.length]).toEqual([1, checks]);
});

test("the options may give the jitter of today's lifetime, or the lifetime of another form", async () => {
  const contexts = [
    setUp([50 * Millisecond, null, null, 0, { lifetimeJitter: 0 }]),
    setUp([0, { maxLifetime: 100 * Millisecond }]),
  ];
  for (const { pool } of contexts) pool.Get().then(([resource]) => pool.Put(resource));
  await advance(109);
  expect(contexts.map(({ pool }) => pool.MaxLifetimeClosed())).toEqual([0, 0]);
  await advance(1);
  expect(contexts.map(({ pool }) => pool.MaxLifetimeClosed())).toEqual([1, 1]);
});

test.each([
  ["idleTimeout", () => pools.NewResourcePool(hang, 1, 1, 30_000)],
  ["refreshInterval", () => pools.NewResourcePool(hang, 1, 1, 0, null, null, 30_000)],
  ["idleTimeout", () => pools.NewRoundRobin(1, 30_000)],
  ["waitTimeout", () => pools.NewRPCPool(1, 30_000, null)],
  ["idleTimeout", (pool = pools.NewRoundRobin(1, 0)) => [1, 2].map(() => pool.SetIdleTimeout(30_000))],
  ["age", (pool = pools.NewNumbered()) => [1, 2].map(() => pool.GetOutdated(30_000, "reap"))],
  ["timeout", (pool = pools.NewNumbered()) => [1, 2].map(() => pool.GetIdle(30_000, "reap"))],
])("milliseconds as the argument %s get one warning", (name, call) => {
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  call();
  expect(warn.mock.calls.map(([text]) => text)).toEqual([
    expect.stringContaining(`takes nanoseconds, so ${name}: 30000 `),
  ]);
});

test.each(["Get", "TryGet"])("the stack of a leak by %s starts at the borrower", async (method) => {
  const { pool } = setUp([{ leakThreshold: Millisecond }]);
  const leaks = record(pool.native, "leak");
  const theBorrower = () => void pool[method]();
  theBorrower();
  await advance(11);
  expect(leaks[0][0].stack.split("\n")[1]).toContain("theBorrower");
});

test("2019's call keeps its options' timeout during the dial, and ten keys however many lifetimes have ended", async () => {
  const slow = setUp([0, { getTimeout: 5 * Millisecond }]);
  const { pool, get } = setUp([0, { maxLifetime: 10 * Millisecond }]);
  const call = track(slow.pool.Get());
  pool.Put(await get());
  await advance(300);
  expect([call.value[1].code, pool.MaxLifetimeClosed() > 10, pool.StatsJSON().includes("Lifetime")]).toEqual([
    "POOL_TIMEOUT",
    true,
    false,
  ]);
});

test("a fifth argument of exactly a millisecond is today's maxLifetime", () => {
  expect(setUp([Millisecond, null, null, 0]).pool.StatsJSON()).toContain("MaxLifetimeClosed");
});
