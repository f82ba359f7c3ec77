import { expect, test } from "vitest";
import * as pools from "../../src/go/index.js";
import { RoundRobin } from "../../src/index.js";
import { advance, track, useFakeTimers } from "../support/async.js";

useFakeTimers();

const { Millisecond } = pools;
const dial = () => [{ Close() {} }, null];

test("the later names read the pool's counts", async () => {
  const pool = pools.NewResourcePool(dial, 2, 2, 10 * Millisecond, {
    name: "db",
    maxLifetime: 30 * Millisecond,
  });
  const [[first], [second]] = [await pool.Get(), await pool.Get()];
  pool.Put(first);
  expect([pool.Name(), pool.Active(), pool.InUse(), pool.Exhausted(), pool.GetCount()]).toEqual([
    "db",
    2,
    1,
    1,
    2,
  ]);
  await advance(10);
  expect([pool.IdleClosed(), pool.MaxLifetimeClosed()]).toEqual([1, 0]);
  await advance(20);
  pool.Put(second);
  expect([pool.IdleClosed(), pool.MaxLifetimeClosed()]).toEqual([1, 1]);
  await pool.Close();
  expect((await pool.Get())[1]).toBe(pools.ErrClosed);
  expect([pools.ErrClosed, pools.NewResourcePool(dial, 1, 1, 0).Name()]).toEqual([
    pools.CLOSED_ERR,
    "ResourcePool",
  ]);
});

test("background creation and shed come through the options, in nanoseconds", async () => {
  const shed = { target: Millisecond, interval: 20 * Millisecond };
  const pool = pools.NewResourcePool(dial, 1, 1, 0, { creation: "background", shed });
  await pool.Get();
  const call = track(pool.Get());
  await advance(19);
  expect(call.state).toBe("pending");
  await advance(1);
  expect(call.value[1].code).toBe("POOL_OVERLOADED");
});

test("another pool's POOL_CLOSED, from the factory, is not this pool's CLOSED_ERR", async () => {
  const factory = () => new RoundRobin(1).get();
  const roundRobin = pools.NewRoundRobin(1, 0);
  roundRobin.Open(factory);
  for (const pool of [roundRobin, pools.NewResourcePool(factory, 1, 1, 0)]) {
    for (const [, err] of [await pool.Get(), await pool.TryGet()]) {
      expect(err.code).toBe("POOL_CLOSED");
      expect(err).not.toBe(pools.CLOSED_ERR);
    }
  }
});
