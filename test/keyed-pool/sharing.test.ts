import { describe, expect, test, vi } from "vitest";
import { Subpool } from "../../src/keyed-pool/subpool.js";
import { advance, freeze, settle, sleep, states, track, useFakeTimers } from "../support/async.js";
import { setUp } from "./set-up.js";

useFakeTimers();

const CREATE = 50;

function setUpTraffic({ createTime = CREATE, ...options }) {
  const context = setUp({ createTime, ...options });
  const { pool } = context;
  /** Starts callers who borrow again and again. Returns what stops them. */
  const keepBusy = (key, callers, { loan = 1, gap = 0 } = {}) => {
    let stopped = false;
    const run = async () => {
      while (!stopped) {
        await pool.use(key, () => sleep(loan));
        if (gap > 0) await sleep(gap);
      }
    };
    for (let caller = 0; caller < callers; caller++) track(run());
    return () => (stopped = true);
  };
  const hold = async (...keys) => {
    const [resources] = await Promise.all([
      Promise.all(keys.map((key) => pool.get(key))),
      advance(createTime),
    ]);
    return resources;
  };
  /** The milliseconds from now until the pool next closes a resource. */
  const timeToMove = async (limit = 3000) => {
    const start = performance.now();
    let moved = Infinity;
    pool.once("destroy", () => (moved = performance.now() - start));
    await advance(limit);
    return moved;
  };
  const shares = (...keys) => keys.map((key) => pool.stats(key).active);
  return { ...context, keepBusy, hold, timeToMove, shares };
}

describe("a resource in steady use", () => {
  test("goes after two create times to a key with a much smaller share", async () => {
    const { pool, keepBusy, timeToMove } = setUpTraffic({ capacity: 2 });
    keepBusy("a", 4);
    await advance(200);
    const call = track(pool.get("b"));
    expect(await timeToMove()).toBe(2 * CREATE);
    expect(call.value.key).toBe("b");
  });

  test.each([
    ["its first create", false, 10_000, 10],
    ["its first create, which has no timeout", false, 0, 5000],
    ["a later create, which has no timeout", true, 0, 1000],
  ])("goes to a key with none soon after a freeze in %s", async (_, isWarm, createTimeout, wait) => {
    const { pool, hold, keepBusy, timeToMove } = setUpTraffic({ capacity: 1, createTimeout, getTimeout: 0 });
    if (isWarm) pool.discard((await hold("a"))[0]);
    keepBusy("a", 2, { loan: 5 });
    await settle();
    freeze(600_000);
    await advance(CREATE);
    track(pool.get("b"));
    expect(await timeToMove(6000)).toBe(wait);
  });

  test("moves until the shares are even, and then stays", async () => {
    const { server, keepBusy, shares } = setUpTraffic({ capacity: 6 });
    keepBusy("a", 12, { loan: 5 });
    await advance(200);
    keepBusy("b", 12, { loan: 5 });
    keepBusy("c", 12, { loan: 5 });
    await advance(3000);
    expect([shares("a", "b", "c"), server.creates]).toEqual([[2, 2, 2], 10]);
  });

  test.each([
    ["ten create times", CREATE, 10 * CREATE],
    ["10 ms at least", 0, 10],
    ["a second at most", 400, 1000],
    ["one create time, if that is longer", 2000, 2000],
  ])("goes to a key with none after %s", async (_, createTime, patience) => {
    const { pool, keepBusy, timeToMove } = setUpTraffic({ capacity: 1, createTime });
    keepBusy("a", 2, { loan: 5 });
    await advance(createTime + 100);
    track(pool.get("b"));
    expect(await timeToMove()).toBe(patience);
  });

  test("stays ten create times with each key that takes its turn", async () => {
    const { destroyed, keepBusy } = setUpTraffic({ capacity: 1 });
    for (const key of ["a", "b", "c"]) keepBusy(key, 2, { loan: 5 });
    await advance(4 * (CREATE + 10 * CREATE));
    expect(destroyed).toEqual(["a budget", "b budget", "c budget", "a budget"]);
  });

  test.each([
    ["at once", 2, 500, 550],
    ["for 100 ms", 21, 600, 650],
  ])("of a key that serves %s goes to an equal who waits far longer", async (_, callers, least, most) => {
    const { pool, keepBusy, hold, timeToMove } = setUpTraffic({ capacity: 2 });
    await hold("b");
    keepBusy("a", callers, { loan: 5 });
    await advance(1000);
    track(pool.get("b"));
    const moved = await timeToMove();
    expect(moved).toBeGreaterThan(least);
    expect(moved).toBeLessThan(most);
  });
});

describe("a resource between two loans", () => {
  /** Key a leaves its one resource idle for 2 ms in every 3. */
  async function setUpGaps(...held) {
    const context = setUpTraffic({ capacity: held.length + 1 });
    await context.hold(...held);
    const stop = context.keepBusy("a", 1, { gap: 2 });
    await advance(CREATE + 1);
    return { ...context, stop };
  }

  test("goes at once to a key with none", async () => {
    const { pool, destroyed } = await setUpGaps();
    track(pool.get("b"));
    await settle();
    expect(destroyed).toEqual(["a budget"]);
  });

  test("goes to a key that has others when its caller has waited half a create", async () => {
    const { pool, timeToMove } = await setUpGaps("b");
    track(pool.get("b"));
    const moved = await timeToMove();
    expect(moved).toBeGreaterThanOrEqual(CREATE / 2);
    expect(moved).toBeLessThan(CREATE / 2 + 3);
  });
});

describe("room that comes free", () => {
  test.each([
    ["has a resource", ["b", "c"]],
    ["has none", ["c", "b"]],
  ])("goes to the key that asked first, if that %s", async (_, keys) => {
    const { pool, hold } = setUpTraffic({ capacity: 2 });
    const [resource] = await hold("a", "b");
    const calls = [];
    for (const key of keys) {
      calls.push(track(pool.get(key)));
      await advance(20);
    }
    pool.discard(resource);
    await advance(CREATE);
    expect(states(calls)).toEqual(["resolved", "pending"]);
  });

  test("goes to the key for which a close was begun, ahead of a later one", async () => {
    const { pool, server, touch } = setUp({ capacity: 1 });
    await touch("a");
    server.slowClose = true;
    const calls = ["b", "c"].map((key) => track(pool.get(key)));
    await settle();
    await server.finishClose(1);
    expect(states(calls)).toEqual(["resolved", "pending"]);
  });
});

describe("one key's trouble", () => {
  const many = (count, call) => Array.from({ length: count }, () => track(call()));
  const names = (count) => Array.from({ length: count }, (_, index) => `quiet ${index}`);

  /** The whole budget is idle, one resource for each of as many keys. */
  async function setUpQuiet(capacity, options) {
    const context = setUpTraffic({ capacity, ...options });
    for (const resource of await context.hold(...names(capacity))) context.pool.put(resource);
    return context;
  }

  test("leaves a tenth of the budget while others are calling, and a second key in trouble stops sooner", async () => {
    const { pool, keepBusy, shares } = await setUpQuiet(50);
    many(60, () => pool.get("bad"));
    keepBusy("good", 1, { gap: 100 });
    await advance(5000);
    expect(shares("bad", "good")).toEqual([45, 1]);
    many(60, () => pool.get("worse"));
    await advance(5000);
    expect(shares("bad", "worse", "good")).toEqual([45, 3, 1]);
  });

  test("leaves it of free room too", async () => {
    const { pool, keepBusy, shares } = setUpTraffic({ capacity: 30 });
    keepBusy("good", 1, { gap: 100 });
    await advance(300);
    many(60, () => pool.get("bad"));
    await advance(5000);
    expect(shares("bad", "good")).toEqual([27, 1]);
  });

  test.each([
    ["ten seconds", 0, 10_000],
    ["ten seconds, whatever their gaps", 2000, 10_000],
  ])("takes all once the others have been silent for %s", async (_, gap, silence) => {
    const { pool, touch, shares } = await setUpQuiet(10);
    await advance(gap);
    await touch("quiet 0");
    many(10, () => pool.get("hot"));
    await advance(silence + CREATE - 1);
    expect(shares("hot")).toEqual([9]);
    await advance(1);
    expect(shares("hot")).toEqual([10]);
  });

  test("a key's own calls keep nothing from it", async () => {
    const { pool, touch, hold, shares } = setUpTraffic({ capacity: 10 });
    pool.put((await hold("only"))[0]);
    await advance(900);
    await touch("only");
    many(10, () => pool.get("only"));
    await advance(2 * CREATE);
    expect(shares("only")).toEqual([10]);
  });

  test("a key whose creates hang takes no more room from others", async () => {
    const { pool, server, destroyed } = await setUpQuiet(20);
    server.slowCreate = true;
    many(3, () => pool.get("bad"));
    await advance(4 * CREATE);
    many(10, () => pool.get("bad"));
    await advance(9000);
    expect(destroyed).toHaveLength(3);
  });

  test("a key whose loans never end gets about an even share from a key that is busy", async () => {
    const { pool, keepBusy, shares } = setUpTraffic({ capacity: 20 });
    keepBusy("busy", 40, { loan: 5 });
    await advance(200);
    many(20, () => pool.get("bad"));
    await advance(8000);
    expect(shares("bad", "busy")).toEqual([11, 9]);
  });

  test("a key that holds two connections for good is served beside them in about a connect", async () => {
    const { pool, keepBusy } = await setUpQuiet(50);
    many(2, () => pool.get("listener"));
    for (const key of names(50)) keepBusy(key, 1, { gap: 900 });
    await advance(3000);
    const call = track(pool.use("listener", () => {}));
    await advance(1.5 * CREATE);
    expect(call.state).toBe("resolved");
  });

  test.each(["only", NaN])("the key %s, once forgotten, does not wait for its former self", async (key) => {
    const { pool, hold, shares } = setUpTraffic({ capacity: 20 });
    for (let use = 0; use < 2; use++) pool.put((await hold(key))[0]);
    pool.refresh();
    expect(pool.stats().keys).toBe(0);
    await hold(...Array(20).fill(key));
    expect(shares(key)).toEqual([20]);
  });

  test.each([
    [4, 4],
    [9, 9],
    [19, 18],
  ])("of a budget of %i, a busy key beside a quiet one gets %i", async (capacity, share) => {
    const { pool, shares } = await setUpQuiet(capacity);
    many(20, () => pool.get("busy"));
    await advance(4 * CREATE);
    expect(shares("busy")).toEqual([share]);
  });

  test("a resource that is being validated for a caller is no part of the reserve", async () => {
    const { pool, hold, shares } = setUpTraffic({ capacity: 20, validate: () => sleep(1000) });
    await hold("quiet");
    for (const resource of await hold("hot", "hot")) pool.put(resource);
    many(20, () => pool.get("hot"));
    await advance(2000);
    expect(shares("quiet", "hot")).toEqual([1, 17]);
  });

  test("a timeout that the reserve caused says so, and no other does", async () => {
    const { pool, hold } = await setUpQuiet(20);
    await hold(...Array(18).fill("hot"));
    const calls = [track(pool.get("hot", { timeout: 100 })), track(pool.get("new", { timeout: 10 }))];
    await advance(100);
    expect(calls.map(({ error }) => error.message.split("budget of 20")[1])).toEqual([
      ", and 2 kept in reserve for other keys)",
      ")",
    ]);
  });

  test.each([
    ["at its own limit", { capacityPerKey: 18 }, 18],
    ["with nothing to spare", {}, 20],
  ])("nor does that of a key %s", async (_, options, held) => {
    const { pool, hold } = setUpTraffic({ capacity: 20, ...options });
    await hold(...Array(held).fill("hot"));
    if (held < 20) pool.put((await hold("quiet"))[0]);
    const calls = [
      track(pool.get("hot", { timeout: 100 })),
      ...(held < 20 ? [] : [track(pool.get("new", { timeout: 100 }))]),
    ];
    await advance(100);
    for (const { error } of calls) expect(error.message).toMatch(/budget of 20\)/);
  });

  test("the end of a long loan is a use of its key, and a keep-alive is none", async () => {
    const { pool, hold, shares } = setUpTraffic({ capacity: 10, keepAlive: 1000, validate: () => true });
    const [held] = await hold("slow");
    await advance(20_000);
    pool.put(held);
    many(10, () => pool.get("hot"));
    await advance(9999);
    expect(shares("hot")).toEqual([9]);
    await advance(2 * CREATE);
    expect(shares("hot")).toEqual([10]);
  });

  test("a key gets back what it had, although another has taken all but the reserve", async () => {
    const { pool, hold, keepBusy, shares } = setUpTraffic({ capacity: 20 });
    keepBusy("light", 1, { gap: 100 });
    pool.put((await hold(...Array(5).fill("holder")))[0]);
    many(30, () => pool.get("bad"));
    await advance(1000);
    pool.put((await hold("newcomer"))[0]);
    expect(shares("holder", "bad")).toEqual([4, 14]);
    const calls = many(2, () => pool.get("holder"));
    await advance(1000);
    expect(states(calls)).toEqual(["resolved", "pending"]);
  });

  test.each([
    ["together", 0],
    ["a moment apart", 20],
    ["seconds apart", 6000],
  ])("two keys that came to hold all but the reserve %s are both served", async (_, apart) => {
    for (const keys of ["ab", "ba"]) {
      const { pool, hold } = setUpTraffic({ capacity: 100 });
      many(45, () => pool.get("a"));
      await advance(apart);
      await hold(...Array(45).fill("b"));
      const calls = [];
      for (let second = 0; second < 60; second++) {
        for (const key of keys) calls.push(track(pool.use(key, () => sleep(5))));
        await advance(1000);
      }
      expect(states(calls)).toEqual(Array(120).fill("resolved"));
    }
  });

  test.each([
    ["larger", 60, 31],
    ["smaller", 20, 70],
  ])(
    "beside a %s key in use, one whose loans never end takes one place of the reserve or none",
    async (_, held, share) => {
      const { pool, hold, keepBusy, shares } = setUpTraffic({ capacity: 100, getTimeout: 0 });
      await hold(...Array(held).fill("good"));
      keepBusy("good", 1, { gap: 100 });
      await advance(200);
      many(100, () => pool.get("bad"));
      await advance(60_000);
      expect(shares("bad")).toEqual([share]);
    },
  );

  test("the key used last is not held up by one that waits for the reserve ahead of it", async () => {
    const { pool, hold } = setUpTraffic({ capacity: 100 });
    await hold(...Array(45).fill("a"));
    await advance(5000);
    await hold(...Array(45).fill("b"));
    const calls = ["a", "b"].map((key) => track(pool.get(key)));
    await advance(5000 + CREATE);
    expect(states(calls)).toEqual(["pending", "resolved"]);
  });

  test("a call looks at as few keys beside 300 that want room as beside 30", async () => {
    const looks = [];
    for (const count of [30, 300]) {
      const { pool } = await setUpQuiet(4 * count);
      for (const key of names(count)) many(20, () => pool.get(key));
      await advance(10 * CREATE);
      const share = vi.spyOn(Subpool.prototype, "share", "get");
      track(pool.use("newcomer", () => {}));
      await advance(CREATE);
      looks.push(share.mock.calls.length);
      share.mockRestore();
    }
    expect(looks[0]).toBeGreaterThan(0);
    expect(looks[1]).toBe(looks[0]);
  });
});

describe("a brief queue", () => {
  test.each([
    [2, CREATE / 2],
    [3, 0],
  ])("of %i behind one resource takes another key's after %i ms", async (callers, wait) => {
    const { pool, hold, timeToMove } = setUpTraffic({ capacity: 2 });
    pool.put((await hold("a", "b"))[0]);
    await advance(1000);
    const moved = timeToMove();
    for (let caller = 0; caller < callers; caller++) track(pool.get("b"));
    expect(await moved).toBe(wait);
  });
});

describe("maxWaiters", () => {
  test("counts a caller who would wait for room, whose key is then forgotten", async () => {
    const { pool, hold } = setUpTraffic({ capacity: 2, maxWaiters: 0 });
    await hold("a", "b");
    for (const key of ["a", "c"])
      await expect(pool.get(key)).rejects.toMatchObject({ code: "POOL_QUEUE_FULL" });
    expect(pool.stats().keys).toBe(2);
  });

  test("leaves out those for whom room is free or idle, but not twice", async () => {
    const { pool, hold } = setUpTraffic({ capacity: 3, maxWaiters: 0 });
    pool.put((await hold("a"))[0]);
    const calls = ["b", "b", "c", "d", "b"].map((key) => track(pool.get(key)));
    await advance(CREATE);
    expect(states(calls)).toEqual(["resolved", "resolved", "resolved", "rejected", "rejected"]);
  });
});

test("nothing is closed for a caller who has given up", async () => {
  const { pool, hold } = setUpTraffic({ capacity: 2 });
  const [resource] = await hold("a", "b");
  const giveUp = new AbortController();
  track(pool.get("b", { signal: giveUp.signal }));
  await advance(20);
  pool.put(resource);
  giveUp.abort();
  await advance(1000);
  expect(pool.stats()).toMatchObject({ idle: 1, destroyed: 0 });
});

test.each(["a", "b"])("a key that has just been served closes nothing of %s for room", async (key) => {
  const { pool, hold, destroyed } = setUpTraffic({ capacity: 3 });
  const [own, other] = await hold("a", key, "c");
  const call = track(pool.get("a"));
  await advance(500);
  pool.once("get", () => pool.put(other));
  pool.put(own);
  await settle();
  expect([call.value, destroyed]).toEqual([own, []]);
});
