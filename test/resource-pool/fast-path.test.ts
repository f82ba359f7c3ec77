// What the common paths leave undone. These are counts, so they hold on any machine.
import { expect, test, vi } from "vitest";
import { Announcer } from "../../src/core/config/events.js";
import { Refiller } from "../../src/core/creation/refiller.js";
import { Parts } from "../../src/core/parts.js";
import { UNLIMITED } from "../../src/core/slots/budget.js";
import { OpenLoans } from "../../src/core/slots/open-loans.js";
import { Slots } from "../../src/core/slots/slots.js";
import { createPool, ResourcePool } from "../../src/index.js";
import { Alarm } from "../../src/internal/alarm.js";
import { Deadlines } from "../../src/internal/deadlines.js";
import { WaitQueue } from "../../src/internal/wait-queue.js";
import { SharedBudget } from "../../src/keyed-pool/shared-budget.js";
import { WaitingKeys } from "../../src/keyed-pool/waiting-keys.js";
import { setUp as setUpKeyed } from "../keyed-pool/set-up.js";
import { advance, track, useFakeTimers } from "../support/async.js";
import { borrow, fill, Server } from "../support/server.js";

useFakeTimers();

/** Returns a function that lists the methods that have been called since. */
function watch(...targets) {
  const spies = targets.flatMap(([target, ...names]) =>
    names.map((name) => [name, vi.spyOn(target.prototype ?? target, name)]),
  );
  return () => spies.filter(([, spy]) => spy.mock.calls.length > 0).map(([name]) => name);
}

const OPTIONAL = [
  [Announcer, "emit"],
  [UNLIMITED, "lent", "returned", "parked", "diverts"],
  [Parts, "taken", "changed"],
  [Deadlines, "add"],
  [OpenLoans, "watch"],
];

async function warm(options) {
  const pool = createPool(new Server().factory, { capacity: 1, ...options });
  await fill(pool, 1);
  return pool;
}

test.each([{}, { reset() {} }])("a loan with %j pays for no feature that is off", async (options) => {
  const pool = await warm(options);
  const called = watch(...OPTIONAL, [WaitQueue, "join"]);
  pool.put(await pool.get());
  expect(called()).toEqual([]);
});

test("nor does one with options of its own, with a listener, or through use", async () => {
  const pool = await warm();
  const called = watch([OpenLoans, "watch", "ended"], [Announcer, "emit"]);
  pool.put(await pool.get({ timeout: 5 }));
  await pool.use(() => {});
  expect(called()).toEqual([]);
  pool.on("get", () => {});
  await pool.get();
  expect(called()).toEqual(["emit"]);
});

test("nor does a hand-off, which touches no deadline", async () => {
  const pool = await warm();
  const held = await pool.get();
  const calls = [track(pool.get()), track(pool.get())];
  const called = watch(...OPTIONAL);
  track(pool.get());
  pool.put(held);
  await advance(1);
  track(pool.get());
  expect([called(), calls[0].value]).toEqual([[], held]);
});

test("a pool without minIdle never looks for a refill", async () => {
  const called = watch([Refiller, "review"]);
  await warm();
  expect(called()).toEqual([]);
});

test("a pool without expiry keeps no deadline", async () => {
  const called = watch([Deadlines, "add"]);
  await fill(new ResourcePool(new Server().factory, { capacity: 1 }), 1);
  expect(called()).toEqual([]);
});

test("a check that passes at once makes no waiter", async () => {
  const validate = vi.fn(() => true);
  const pool = await warm({ validate });
  const called = watch([WaitQueue, "join"]);
  await pool.get();
  expect([called(), validate.mock.calls.length]).toEqual([[], 1]);
});

test("the return of the latest loan needs no lookup", async () => {
  const pool = await warm();
  const held = await pool.get();
  const lookups = vi.spyOn(WeakMap.prototype, "get");
  pool.put(held);
  const keys = lookups.mock.calls.flat();
  lookups.mockRestore();
  expect(keys).not.toContain(held);
});

test("an alarm that is set to the time that it has is left as it is", () => {
  const alarm = new Alarm(new Deadlines(), () => {});
  alarm.set(1e15);
  const called = watch([Deadlines, "add", "cancel"]);
  alarm.set(1e15);
  expect(called()).toEqual([]);
});

test("loans that end without a name leave few alarms behind, and the idle ones keep theirs", async () => {
  const server = new Server();
  const pool = new ResourcePool(server.factory, { capacity: 2, idleTimeout: 100, reuse: "lifo" });
  const [add, cancel] = ["add", "cancel"].map((name) => vi.spyOn(Deadlines.prototype, name));
  const [idle, other] = await borrow(pool, 2);
  pool.put(idle);
  pool.put(other);
  for (let round = 0; round < 50; round++) {
    const [replaced] = await borrow(pool, 1);
    pool.put(server.connection(replaced.id + 1));
  }
  const cancelled = new Set(cancel.mock.calls.flat());
  expect(add.mock.results.filter(({ value }) => !cancelled.has(value)).length).toBeLessThan(8);
  await advance(100);
  expect(server.closed).toContain(idle.id);
});

test("a key that has room takes it without a turn, and its loans ask nothing of the budget", async () => {
  const { pool, touch } = setUpKeyed({ capacity: 1 });
  const take = vi.spyOn(SharedBudget.prototype, "hasRoomFor");
  await touch("a");
  expect(take.mock.results).toMatchObject([{ value: true }]);
  await touch("b");
  vi.restoreAllMocks();
  const called = watch([Alarm, "set"], [WaitingKeys, "add", "rotate"], [Slots, "recheck"]);
  pool.put(await pool.get("b"));
  const held = await pool.get("b");
  const calls = [track(pool.get("b")), track(pool.get("b"))];
  pool.put(held);
  await advance(0);
  expect([called(), calls[0].value]).toEqual([[], held]);
});
