// The ways round that docs/testing.md and docs/porting-from-go.md give, each beside the trap that it avoids.
import { afterEach, expect, test, vi } from "vitest";
import * as pools from "../../src/go/index.js";
import { createPool } from "../../src/index.js";
import { advance, hang, track } from "../support/async.js";

afterEach(() => vi.useRealTimers());

const open = (options) => createPool(() => ({ close() {} }), { capacity: 1, ...options });

test.each([
  ["clearAllTimers", () => vi.clearAllTimers(), "pending"],
  ["switching off and on", () => vi.useRealTimers().useFakeTimers(), "rejected"],
])("after %s, a shared pool's timeout does as the manual says", async (_, betweenTests, state) => {
  vi.useFakeTimers();
  const pool = open({ loanTimeout: 1000 });
  await pool.use(() => {});
  betweenTests();
  const call = track(pool.use(hang));
  await advance(1000);
  expect(call.state).toBe(state);
});

test.each([
  [false, 1],
  [true, 0],
])(
  "with a refresh (%s) after the switch to fake timers, %i resources outlive idleTimeout",
  async (refreshes, left) => {
    const pool = open({ idleTimeout: 60_000 });
    await pool.use(() => {});
    vi.useFakeTimers();
    if (refreshes) {
      pool.refresh();
      await pool.use(() => {});
    }
    await advance(120_000);
    expect(pool.stats().active).toBe(left);
  },
);

test("a slot that is dialling is neither Available nor InUse", () => {
  const p = pools.NewResourcePool(hang, 1, 2, 0, { vitess: 3 });
  void p.Get();
  expect([p.Available() < 1, p.InUse() >= p.Capacity()]).toEqual([true, false]);
});
