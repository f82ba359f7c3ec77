// The calls with four arguments whose Get takes a context: Vitess v2 and v3.
import { describe, expect, test } from "vitest";
import * as pools from "../../src/go/index.js";
import { advance, track, useFakeTimers } from "../support/async.js";
import { setUp } from "./set-up.js";

useFakeTimers();

const { context, Millisecond } = pools;
const within = (ms) => context.WithTimeout(context.TODO(), ms * Millisecond)[0];

describe.each([2, 3])("vitess: %i", (vitess) => {
  const open = (options) => setUp([{ vitess }], options);

  test("dials nothing while it is idle, and once for the next Get", async () => {
    const { pool, server, get } = open({ capacity: 2, idle: 100 });
    for (const resource of [await get(), await get()]) pool.Put(resource);
    await advance(1100);
    expect([server.signals.length, server.closed, pool.Available()]).toEqual([2, [1, 2], 2]);
    expect((await get()).id).toBe(3);
  });

  test("leaves the slot of Put(null) empty, and serves a Get whose deadline is shorter than the dial", async () => {
    const { pool, server, get } = open();
    await get();
    pool.Put(null);
    expect([server.signals.length, pool.Available()]).toEqual([1, 1]);
    const call = track(pool.Get(within(1)));
    await advance(10);
    expect([call.value[0].id, server.signals[1].aborted, pool.WaitCount()]).toEqual([2, false, 0]);
  });

  test("waits for its own dial past the deadline, also after a wait in the queue", async () => {
    const { pool, get } = open();
    await get();
    const call = track(pool.Get(within(5)));
    await advance(4);
    pool.Put(null);
    await advance(10);
    expect([call.value[0].id, pool.WaitCount()]).toEqual([2, 1]);
  });

  test("gives ErrTimeout in the queue, and for a context that is over though a slot is free", async () => {
    const { pool, server, get } = open();
    expect((await pool.Get(within(0)))[1]).toBe(pools.ErrTimeout);
    expect(server.signals).toEqual([]);
    const held = await get();
    const [cancelled, cancel] = context.WithCancel(context.Background());
    const calls = [pool.Get(within(50)), pool.Get(cancelled)];
    cancel();
    await advance(50);
    for (const [, err] of await Promise.all(calls)) expect(err).toBe(pools.ErrTimeout);
    pool.Put(held);
    expect([await get(), pool.WaitCount()]).toEqual([held, 0]);
  });

  test("gives a dial's error, and the slot back", async () => {
    const { pool, server } = open();
    server.fails = () => true;
    const [[, err]] = await Promise.all([pool.Get(context.TODO()), advance(10)]);
    expect([err.message, pool.Available()]).toEqual(["down", 1]);
  });

  test("gives ErrClosed once closed, for SetCapacity(0) too", async () => {
    const { pool } = open();
    await pool.Close();
    expect((await pool.Get(context.TODO()))[1]).toBe(pools.ErrClosed);
    expect(await pool.SetCapacity(0)).toBe(pools.ErrClosed);
  });

  test("has its era's StatsJSON", async () => {
    const { pool, get } = open({ capacity: 2, idle: 100 });
    pool.Put(await get());
    await get();
    await advance(100);
    const tail = `"MaxCapacity": 10, "WaitCount": 0, "WaitTime": 0, "IdleTimeout": 100000000`;
    expect(pool.StatsJSON()).toBe(
      vitess === 2
        ? `{"Capacity": 2, "Available": 1, ${tail}}`
        : `{"Capacity": 2, "Available": 1, "Active": 1, "InUse": 1, ${tail}, "IdleClosed": 1}`,
    );
  });

  test("takes the other options beside it", () => {
    const { pool } = setUp([{ vitess, name: "redis", statsFormat: "original" }]);
    expect([pool.Name(), Object.keys(JSON.parse(pool.StatsJSON())).length]).toEqual(["redis", 6]);
  });
});

test("late 2014's Get(timeout) ports with vitess: 2 and WithTimeout", async () => {
  const { pool, get } = setUp([{ vitess: 2 }]);
  const Get = async (timeout) => {
    const [ctx, cancel] = context.WithTimeout(context.TODO(), timeout || Infinity);
    return pool.Get(ctx).finally(cancel);
  };
  const held = await get();
  const [timed, untimed] = [track(Get(50 * Millisecond)), track(Get(0))];
  await advance(49);
  expect(timed.state).toBe("pending");
  await advance(1_000_000);
  pool.Put(held);
  await advance(0);
  expect([timed.value[1] === pools.ErrTimeout, untimed.value[0]]).toEqual([true, held]);
});

test("from v4 on, a Get straight after Put(null) can time out", async () => {
  const { pool, get } = setUp([0]);
  await get();
  pool.Put(null);
  const [[, err]] = await Promise.all([pool.Get(within(1)), advance(10)]);
  expect(err).toBe(pools.ErrTimeout);
});

test("without the option, nothing is inferred from a Get with a context", async () => {
  const { pool } = setUp([{ vitess: undefined }]);
  expect((await pool.Get(within(0)))[1].name).toBe("TimeoutError");
});

test.each([1, 4, "2", null, true])("vitess: %j is refused", (vitess) => {
  expect(() => setUp([{ vitess }])).toThrow(
    /^vitess must be 2 \(up to v2.1.1\) or 3 .*, or left out .*, got/,
  );
});

test.each([[[0]], [[0, null]], [[null, null, 0]], [[0, null, null, 0]]])(
  "the option is refused after %j",
  (rest) => {
    expect(() => setUp([...rest, { vitess: 3 }])).toThrow(
      `with four arguments, got ${4 + rest.length}: leave it out, or drop the arguments after the fourth`,
    );
  },
);
