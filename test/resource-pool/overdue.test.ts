// What is overdue is counted on no more, and what keeps coming back is expected.
import { describe, expect, test, vi } from "vitest";
import { createPool } from "../../src/index.js";
import { advance, hang, settle, sleep, track, useFakeTimers } from "../support/async.js";
import { borrow, setUpBackground } from "../support/server.js";

useFakeTimers();

const callers = (count, call) => Array.from({ length: count }, () => track(call()));

/** `open` resources are lent, made in `createTime` each. Later creates hang; `starts` has their times from now. */
async function setUpHanging({ open = 1, createTime = 20, ...options } = {}) {
  const starts = [];
  let origin = null;
  const factory = () => {
    if (origin === null) return sleep(createTime).then(() => ({ close() {} }));
    starts.push(performance.now() - origin);
    return hang();
  };
  const pool = createPool(factory, { capacity: 20, ...options });
  const [lent] = await Promise.all([borrow(pool, open), advance(createTime)]);
  origin = performance.now();
  return { pool, lent, starts };
}

describe("a create that hangs", () => {
  test.each([
    ["four times the usual", { createTime: 20 }, 80],
    ["50 ms at least", { createTime: 5 }, 50],
  ])("gets another beside it after %s", async (_, options, overdue) => {
    const { pool, starts } = await setUpHanging(options);
    track(pool.get());
    await advance(overdue);
    expect(starts).toEqual([0, overdue]);
  });

  test.each([
    ["a pool that has connected gets no third", 1, [0, 80]],
    ["one that never has gets no second", 0, [0]],
  ])("for one caller, %s, with or without a createTimeout", async (_, open, times) => {
    for (const createTimeout of [0, 10_000]) {
      const { pool, starts } = await setUpHanging({ open, createTimeout });
      track(pool.get());
      await advance(9999);
      expect(starts).toEqual(times);
    }
  });

  test("counts against newcomers, until more of them wait than creates run", async () => {
    const { pool, starts } = await setUpHanging();
    track(pool.get());
    await advance(410);
    callers(3, () => pool.get());
    await advance(10);
    expect(starts).toEqual([0, 80, 410, 412]);
  });

  test("gets no extra if the latest create failed", async () => {
    const { pool, server } = await setUpBackground({ idle: 1, createTime: 20 });
    await pool.get();
    server.failure = new Error("refused");
    track(pool.get());
    await advance(20);
    server.slowCreate = true;
    await advance(5000);
    expect(server.creates).toBe(3);
  });

  test("counts no longer once a later one has succeeded", async () => {
    const { pool, server } = await setUpBackground({ idle: 1, createTime: 20 });
    await pool.get();
    server.slowCreate = true;
    callers(4, () => pool.get());
    await advance(90);
    expect(server.creates).toBe(1 + 5);
    await server.finishCreate(6);
    await advance(20);
    expect(server.creates).toBe(1 + 5 + 3);
  });

  test("and times out paces the rest, at half a createTimeout, until one succeeds", async () => {
    const { pool, server } = await setUpBackground({
      createTime: 0,
      createTimeout: 1000,
      retryCreate: () => true,
    });
    server.slowCreate = true;
    const calls = callers(4, () => pool.get());
    const made = [];
    for (const ms of [1100, 400, 100, 400, 100]) await advance(ms).then(() => made.push(server.creates));
    await server.finishCreate(7);
    await advance(20);
    expect([made, calls[0].state, pool.stats().creating]).toEqual([[5, 5, 6, 6, 7], "resolved", 4]);
  });

  test("and times out paces nothing if another has succeeded since it began", async () => {
    const { pool, server } = await setUpBackground({ createTime: 0, createTimeout: 1000 });
    server.slowCreate = true;
    callers(2, () => pool.get());
    await advance(900);
    await server.finishCreate(2);
    await advance(101);
    callers(3, () => pool.get());
    await advance(300);
    expect(pool.stats().creating).toBe(4);
  });

  test("leaves no timer once its caller has been served", async () => {
    const { pool, lent } = await setUpHanging({ createTimeout: 0, getTimeout: 0 });
    track(pool.get());
    pool.put(lent[0]);
    expect(vi.getTimerCount()).toBe(0);
  });

  test("is no doubt once another has succeeded", async () => {
    const { pool, server } = await setUpBackground({ capacity: 20, idle: 1, createTime: 20 });
    await pool.get();
    server.slowCreate = true;
    const calls = callers(5, () => pool.get());
    await advance(70);
    server.slowCreate = false;
    await advance(80);
    expect(calls.map(({ state }) => state)).toEqual(Array(5).fill("resolved"));
  });
});

describe("when every resource has died", () => {
  test.each([
    [10_000, [0, 0, 0, 0, 2500 / 2, 2500]],
    [0, [0, 0, 0, 0, 1000, 2000]],
    [Infinity, [0, 0, 0, 0, 1000, 2000]],
  ])(
    "half of the slots are tried at once, and the rest paced by a createTimeout of %s",
    async (createTimeout, times) => {
      const { pool, lent, starts } = await setUpHanging({ capacity: 8, createTimeout });
      pool.evict(lent[0]);
      pool.put(lent[0]);
      callers(20, () => pool.get());
      await advance(2500);
      expect(starts).toEqual(times);
    },
  );

  test("the first success frees the rest, and leaves no doubt", async () => {
    const { pool, server } = await setUpBackground({ capacity: 8, idle: 1 });
    const dead = await pool.get();
    pool.evict(dead);
    pool.put(dead);
    const calls = callers(8, () => pool.get());
    await settle();
    expect(server.creates).toBe(1 + 4);
    await advance(220);
    for (const { value } of calls) pool.discard(value);
    callers(8, () => pool.get());
    expect(server.creates).toBe(1 + 8 + 8);
  });

  test.each([
    ["was discarded", 1, (pool, [first]) => pool.discard(first), 8],
    ["has left another", 2, (pool, [first]) => [pool.evict(first), pool.put(first)], 7],
  ])("but not if the resource %s", async (_, open, end, creates) => {
    const { pool, lent, starts } = await setUpHanging({ capacity: 8, open });
    end(pool, lent);
    callers(20, () => pool.get());
    await advance(2);
    expect(starts).toHaveLength(creates);
  });
});

describe("a burst that its resources would clear", () => {
  async function opened(options, gaps) {
    const { pool, server } = await setUpBackground({ capacity: 60, idle: 5, createTime: 150, ...options });
    const counts = [];
    for (const gap of gaps) {
      const before = server.creates;
      callers(50, () => pool.use(() => sleep(2)));
      await advance(gap);
      counts.push(server.creates - before);
    }
    return counts;
  }

  test("opens twice as many each time that it recurs", async () => {
    expect(await opened({}, Array(7).fill(1000))).toEqual([1, 2, 4, 8, 16, 14, 0]);
  });

  test("but not while the creates for the last are running", async () => {
    expect(await opened({}, [50, 50, 1000, 1000])).toEqual([1, 0, 0, 2]);
  });

  test.each([
    [{ idleTimeout: 0 }, 61_000],
    [{ idleTimeout: 5000, minSize: 60 }, 6000],
  ])("with %j, starts again after %i ms", async (options, gap) => {
    expect(await opened(options, [gap - 2000, gap, 1000])).toEqual([1, 2, 1]);
  });
});

test.each([
  ["a quarter", 2, [10, 110, 235, 392]],
  ["an eighth with no resource left", 1, [10, 110, 223, 350]],
])("a backoff grows by %s, from the start of each try", async (_, idle, times) => {
  vi.spyOn(Math, "random").mockReturnValue(0);
  const createBackoff = { initial: 100, max: 1000 };
  const { pool, server } = await setUpBackground({ idle, createTime: 10, createBackoff });
  pool.discard((await borrow(pool, idle))[0]);
  server.failure = new Error("down");
  const [start, failures] = [performance.now(), []];
  pool.on("createError", () => failures.push(performance.now() - start));
  track(pool.get());
  await advance(420);
  expect(failures.map((at, index) => (index === 0 ? at : at - 10))).toEqual(times);
});

describe.each(["caller", "background"])(
  "with creation by %s, a worker that dies as it starts",
  (creation) => {
    function setUpWorkers(life) {
      const workers = { spawned: 0, life };
      const spawn = async () => {
        const worker = { close() {} };
        workers.spawned++;
        await sleep(1);
        if (workers.life < Infinity) setTimeout(() => pool.evict(worker), workers.life);
        return worker;
      };
      const pool = createPool(spawn, { minIdle: 2, creation });
      return { pool, workers };
    }

    test("is spawned with backoff, until one lives", async () => {
      const { pool, workers } = setUpWorkers(2);
      await advance(2000);
      expect(workers.spawned).toBeLessThan(30);
      workers.life = Infinity;
      await advance(3000);
      const calls = callers(8, () => pool.get());
      await advance(3);
      expect(calls.filter(({ state }) => state === "resolved")).toHaveLength(8);
    });

    test("or until one is lent", async () => {
      const { pool, workers } = setUpWorkers(2);
      await advance(2000);
      workers.life = Infinity;
      const calls = callers(8, () => pool.get());
      await advance(1003);
      expect(calls.filter(({ state }) => state === "resolved")).toHaveLength(8);
    });

    test("is replaced at once the first time, and if it had lived a second", async () => {
      const [young, old] = [setUpWorkers(500), setUpWorkers(1000)];
      await advance(503);
      expect(young.pool.stats().idle).toBe(2);
      await advance(4503);
      expect([old.workers.spawned, old.pool.stats().idle]).toEqual([12, 2]);
    });
  },
);

test("one caller of a cold pool costs one launch, however long that takes", async () => {
  const { pool, server } = await setUpBackground({ createTime: 3000 });
  const call = track(pool.get());
  await advance(3000);
  expect([call.state, server.creates]).toEqual(["resolved", 1]);
});

test("without a createTimeout, 12 s of dropped packets under one call fail no later call", async () => {
  const { pool, server } = await setUpBackground({ idle: 1, createTime: 20, createTimeout: 0 });
  pool.refresh();
  server.slowCreate = true;
  const calls = [track(pool.use(() => sleep(5)))];
  await advance(12_000);
  server.slowCreate = false;
  for (let call = 0; call < 110; call++)
    await advance(500).then(() => calls.push(track(pool.use(() => sleep(5)))));
  await advance(100);
  expect(new Set(calls.map(({ state }) => state))).toEqual(new Set(["resolved"]));
});

test("retryCreate hears of the first failure and of the last that is running, and a no fails nobody before that", async () => {
  const retryCreate = vi.fn(() => false);
  const { pool, server } = await setUpBackground({ createTime: 0, retryCreate });
  server.slowCreate = true;
  const calls = callers(3, () => pool.get());
  const seen = [];
  for (const id of [1, 2, 3]) {
    await server.finishCreate(id, new Error("refused"));
    await advance(1);
    seen.push([retryCreate.mock.calls.length, calls[0].state]);
  }
  expect(seen).toEqual([
    [1, "pending"],
    [1, "pending"],
    [2, "rejected"],
  ]);
});

test("after a timeout, a create that fails at once is followed within the backoff", async () => {
  const options = { createTime: 0, createTimeout: 10_000, getTimeout: 0, retryCreate: () => true };
  const { pool, server } = await setUpBackground(options);
  server.slowCreate = true;
  track(pool.get());
  await advance(10_100);
  await server.finishCreate(2, new Error("refused"));
  await advance(200);
  expect(server.creates).toBe(3);
});
