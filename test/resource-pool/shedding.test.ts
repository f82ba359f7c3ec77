import { expect, test, vi } from "vitest";
import { advance, sleep, states, track, useFakeTimers } from "../support/async.js";
import { setUp, setUpBackground } from "../support/server.js";

useFakeTimers();

const shed = { target: 10, interval: 100 };

test.each(["caller", "background"])(
  "with creation by %s, shedding lasts until the queue empties",
  async (creation) => {
    const { pool } = setUp({ shed, creation, name: "db" });
    const resource = await pool.get();
    const early = track(pool.get());
    await advance(95);
    const late = track(pool.get());
    await advance(4);
    expect(states([early, late])).toEqual(["pending", "pending"]);
    await advance(1);
    expect(states([early, late])).toEqual(["rejected", "pending"]);
    expect(early.error.code).toBe("POOL_OVERLOADED");
    expect(early.error.message).toContain('is overloaded (pool "db"): shed after 100 ms');
    await advance(5);
    expect([late.state, pool.stats().shed]).toEqual(["rejected", 2]);

    const next = track(pool.get());
    await advance(99);
    pool.put(resource);
    await advance(0);
    expect([next.state, vi.getTimerCount()]).toEqual(["resolved", 0]);
  },
);

test("the lowest priority is turned away first", async () => {
  const { pool } = setUp({ shed });
  await pool.get();
  const order = [];
  for (const priority of [1, -1, 0]) pool.get({ priority }).catch(() => order.push(priority));
  await advance(100);
  expect(order).toEqual([-1, 0, 1]);
});

test("an overdue caller is turned away though a newer one of higher priority is ahead", async () => {
  const { pool } = setUp({ shed });
  await pool.get();
  const first = track(pool.get());
  await advance(1);
  const overdue = track(pool.get());
  await advance(94);
  const newer = [2, 1, 0].map((priority) => track(pool.get({ priority })));
  await advance(5);
  expect(states([first, overdue, ...newer])).toEqual([
    "rejected",
    "rejected",
    "pending",
    "pending",
    "pending",
  ]);
});

test("a queue that keeps emptying is not overload", async () => {
  const { pool } = setUp({ shed });
  for (let round = 0; round < 5; round++) {
    for (const ms of [80, 1]) track(pool.use(() => sleep(ms)));
    await advance(81);
  }
  expect(pool.stats()).toMatchObject({ loans: 10, shed: 0 });
});

test("time spent growing is not overload", async () => {
  const { pool } = await setUpBackground({ capacity: 2, createTime: 300, shed });
  const calls = Array.from({ length: 10 }, () => track(pool.use(() => sleep(20))));
  await advance(500);
  expect(new Set(states(calls))).toEqual(new Set(["resolved"]));
});

test("nor is the time of a slow create beside a resource that is lent", async () => {
  const { pool } = await setUpBackground({ capacity: 2, idle: 1, createTime: 3000, shed });
  const calls = [pool.get(), pool.get()].map(track);
  await advance(300 + 3000);
  expect(states(calls)).toEqual(["resolved", "resolved"]);
});

test("nor the wait for the only slot to be emptied", async () => {
  const { pool, server } = setUp({ shed });
  server.slowClose = true;
  pool.discard(await pool.get());
  const call = track(pool.get());
  await advance(500);
  await server.finishClose(1);
  expect(call.state).toBe("resolved");
});

test("a caller who comes during overload is turned away after target", async () => {
  const { pool } = setUp({ shed });
  await pool.get();
  for (const ms of [95, 7]) {
    track(pool.get());
    await advance(ms);
  }
  const call = track(pool.get());
  await advance(9);
  expect(call.state).toBe("pending");
  await advance(1);
  expect(call.error.code).toBe("POOL_OVERLOADED");
});

test("a 0 turns it off", async () => {
  const { pool } = setUp({ shed: { target: 0, interval: 100 } });
  await pool.get();
  const call = track(pool.get());
  await advance(1000);
  expect(call.state).toBe("pending");
});

test("one of a higher priority than others who have queued may wait the interval", async () => {
  const { pool } = setUp({ shed });
  await pool.get();
  track(pool.get());
  await advance(95);
  const urgent = track(pool.get({ priority: 1 }));
  await advance(50);
  const plain = track(pool.get());
  await advance(10);
  expect(states([urgent, plain])).toEqual(["pending", "rejected"]);
  await advance(39);
  expect(urgent.state).toBe("pending");
  await advance(1);
  expect(urgent.error.code).toBe("POOL_OVERLOADED");
});

test("creates that fail are not growth", async () => {
  const { pool, server } = await setUpBackground({ idle: 1, createTime: 10, shed });
  await pool.get();
  server.failure = new Error("refused");
  // More callers than the creates that run at once.
  const [call] = Array.from({ length: 12 }, () => track(pool.get()));
  await advance(10 + 99);
  expect(call.state).toBe("pending");
  await advance(1);
  expect(call.error.code).toBe("POOL_OVERLOADED");
});

test.each([2, 10])("nor are creates that hang, with %i slots", async (capacity) => {
  const { pool, server } = await setUpBackground({ capacity, idle: 1, createTime: 20, shed });
  await pool.get();
  server.slowCreate = true;
  const [call] = Array.from({ length: 12 }, () => track(pool.get()));
  await advance(80 + 99);
  expect(call.state).toBe("pending");
  await advance(1);
  expect(call.error.code).toBe("POOL_OVERLOADED");
});

test("a first create is growth however long it takes", async () => {
  const { pool } = await setUpBackground({ createTime: 3000, shed });
  const call = track(pool.get());
  await advance(3000);
  expect(call.state).toBe("resolved");
});

test("so is a create that follows a failure from before the queue", async () => {
  const { pool, server } = await setUpBackground({ createTime: 300, shed });
  server.failure = new Error("refused");
  track(pool.get());
  await advance(5000);
  server.failure = undefined;
  const call = track(pool.get());
  await advance(300);
  expect(call.state).toBe("resolved");
});

test("a caller who has given up during overload is not counted as shed", async () => {
  const { pool } = setUp({ shed });
  await pool.get();
  track(pool.get({ priority: 0 }));
  await advance(95);
  const calls = [track(pool.get({ timeout: 7 })), track(pool.get())];
  await advance(10);
  expect([calls.map(({ error }) => error.code), pool.stats().shed]).toEqual([
    ["POOL_TIMEOUT", "POOL_OVERLOADED"],
    2,
  ]);
});

test("overload does not end because a create begins", async () => {
  const { pool, server } = setUp({ shed });
  const held = await pool.get();
  track(pool.get());
  await advance(95);
  const calls = [track(pool.get()), track(pool.get())];
  await advance(6);
  server.slowCreate = true;
  pool.discard(held);
  await advance(4);
  expect(calls[1].error.code).toBe("POOL_OVERLOADED");
});

test("a backoff from before the queue is not growth", async () => {
  const { pool, server } = setUp({ capacity: 2, shed, createBackoff: { initial: 1000, max: 1000 } });
  await pool.get();
  server.failure = new Error("down");
  await pool.get().catch(() => {});
  const call = track(pool.get());
  await advance(100);
  expect(call.error.code).toBe("POOL_OVERLOADED");
});

test("a queue no longer than the creates that are running is not overload, however slow they have become", async () => {
  const { pool, server } = await setUpBackground({ idle: 1, createTime: 10, shed });
  pool.discard(await pool.get());
  server.slowCreate = true;
  const call = track(pool.get());
  await advance(300);
  await server.finishCreate(2);
  expect(call.state).toBe("resolved");
});

test("nor is one exactly as long, once they are overdue", async () => {
  const { pool, server } = await setUpBackground({ capacity: 3, idle: 1, createTime: 10, shed });
  await pool.get();
  server.slowCreate = true;
  const calls = [track(pool.get()), track(pool.get())];
  await advance(1000);
  expect([calls.map(({ state }) => state), pool.stats().creating]).toEqual([["pending", "pending"], 2]);
});
