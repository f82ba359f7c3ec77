import { expect, test } from "vitest";
import { advance, track, useFakeTimers } from "../support/async.js";
import { fill, setUp } from "../support/server.js";

useFakeTimers();

test("the extended format has later Vitess's eleven keys, in its order", async () => {
  const { pool } = setUp({
    capacity: 4,
    maxCap: 9,
    idleTimeout: 10,
    maxLifetime: 30,
    statsFormat: "extended",
  });
  await fill(pool, 2);
  await advance(10);
  const old = await pool.get();
  await advance(30);
  pool.put(old);
  await fill(pool, 4);
  await pool.get();
  expect(pool.statsJSON()).toBe(
    '{"Capacity": 4, "Available": 3, "Active": 4, "InUse": 1, "MaxCapacity": 9, "WaitCount": 0, "WaitTime": 0, ' +
      '"IdleTimeout": 10000000, "IdleClosed": 2, "MaxLifetimeClosed": 1, "Exhausted": 1}',
  );
});

test("gets counts the calls that failed too", async () => {
  const { pool } = setUp();
  await pool.lease();
  track(pool.use(() => {}, { timeout: 1 }));
  await pool.tryGet();
  await advance(1);
  expect(pool.stats()).toMatchObject({ gets: 2, loans: 1, timeouts: 1, exhausted: 1 });
});
