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
    ["400 ms if none has ever ended", { open: 0 }, 400],
  ])("gets another beside it after %s", async (_, options, overdue) => {
    const { pool, starts } = await setUpHanging(options);
    track(pool.get());
    await advance(overdue);
    expect(starts).toEqual([0, overdue]);
  });

  test("and further ones under backoff", async () => {
    const { pool, starts } = await setUpHanging();
    track(pool.get());
    await advance(4000);
    expect(starts).toEqual([0, 80, 160, 320, 640, 1280, 2280, 3280]);
  });

  test("holds up no create for a newcomer", async () => {
    const { pool, starts } = await setUpHanging({ open: 0 });
    track(pool.get());
    await advance(410);
    callers(3, () => pool.get());
    expect(starts).toEqual([0, 400, 410, 410]);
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
