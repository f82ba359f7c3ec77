import { getEventListeners } from "node:events";
import fc from "fast-check";
import { expect, vi } from "vitest";
import { catchUncaught, fixJitter, settle, track } from "../../support/async.js";
import { check, pick, SEED } from "../../support/property.js";
import { checkLiveness, checkSafety, longestBackoff, longestPause } from "./invariants.js";
import { KeyedWorld } from "./keyed-world.js";
import { giveBack, moves, putBack } from "./moves.js";
import { schedules } from "./schedule.js";
import { FAULT, World } from "./world.js";

export const KINDS = Object.keys(schedules);

async function step(world, move, n) {
  world.beginStep();
  moves[move](world, n);
  await settle();
  if (move === "tick") {
    // A tick runs no microtask between its timers, so what those began afterwards may already be due.
    vi.advanceTimersByTime(0);
    await settle();
  }
  checkSafety(world);
  checkLiveness(world);
  if (world.problems.length > 0) throw new Error(`after ${move}: ${world.problems.join("; ")}`);
}

/** With the faults over, ends all user code and all loans, and lets time pass until nobody is waiting. */
async function recover(world) {
  world.faults = [];
  world.habit = null;
  for (
    let turn = 0;
    world.hung.length + world.loans.size + world.pool.stats().inUse > 0 ||
    world.calls.some((call) => !call.settled);
    turn++
  ) {
    if (turn === 500) throw new Error("a call never settled, or a slot never came back");
    const move = world.hung.length > 0 ? "wake" : world.loans.size > 0 ? "put" : "tick";
    await step(world, move, 257);
  }
}

/** A fake timer set before a freeze stays late, where a real one fires as soon as the event loop turns. */
async function thaw(world) {
  if (!world.timersLate) return;
  world.beginStep();
  vi.runOnlyPendingTimers();
  await settle();
}

/** Ends every loan, and the user code that no timeout covers. What a timeout covers hangs on. */
async function freeSlots(world) {
  const { createTimeout, checkTimeout, closeTimeout } = world.options;
  const check = { validate: checkTimeout, reset: checkTimeout, rekey: checkTimeout };
  const timeouts = { ...check, create: createTimeout, close: closeTimeout };
  for (let waited = 0; ;) {
    const index = world.hung.findIndex(({ kind }) => !timeouts[kind]);
    const loan = [...world.loans].find(({ inUse }) => !inUse);
    const isMistaken = world.pool.stats().inUse > world.loans.size && waited++ < 100;
    if (index < 0 && loan === undefined && !isMistaken) return;
    world.beginStep();
    if (index >= 0) world.hung.splice(index, 1)[0](true);
    else if (loan !== undefined) giveBack(world, 0, putBack, (it) => it === loan);
    else vi.advanceTimersByTime(5);
    await settle();
  }
}

/**
 * Once faults stop, a pool that has connected serves a new caller within two `createTimeout`s, a check and a close,
 * although the creates that hang never end. A create now takes no time, but a backoff may come before it.
 */
async function recoverInTime(world) {
  const { pool, options } = world;
  const { createTimeout, checkTimeout = 0, closeTimeout = 0 } = options;
  Object.assign(world, { faults: [], habit: null });
  if (pool.isClosed || !createTimeout) return;
  await thaw(world);
  await freeSlots(world);
  const key = world.keyArguments(0);
  if (pool.stats(...key).created === 0) return;
  const due =
    performance.now() +
    2 * createTimeout +
    checkTimeout +
    (options.kill ? 2 : 1) * closeTimeout +
    longestBackoff(options);
  let call;
  do {
    world.beginStep();
    if (call !== undefined) vi.advanceTimersByTime(Math.min(due - performance.now(), 5));
    // A caller whom `maxWaiters` or `shed` has turned away comes again.
    if (call === undefined || ["POOL_QUEUE_FULL", "POOL_OVERLOADED"].includes(call.error?.code))
      call = track(pool.lease(...key, { timeout: 0 }).then((lease) => world.useAndEnd(lease, key)));
    await settle();
    await freeSlots(world);
  } while (call.state !== "resolved" && performance.now() < due);
  if (call.state !== "resolved") throw new Error(`it did not recover in time: ${call.error ?? "pending"}`);
}

/** However many idle resources have died, a lone caller waits for at most one check, close and create. */
async function outliveDeadResources(world, fault) {
  const { pool, options } = world;
  if (pool.isClosed || !options.validate || !options.checkTimeout) return;
  await thaw(world);
  world.habit = ["validate", fault];
  // Resources that are evicted before any loan set off a backoff too, from the second on.
  const isChurning = world.connections.filter(({ evicted, uses }) => evicted && uses === 0).length > 1;
  const isFailing =
    isChurning || world.connections.some(({ admittedAt }) => admittedAt === undefined) || world.refreshes > 0;
  const limit = options.checkTimeout + longestPause(isFailing ? options : {});
  const call = track(pool.get(...world.keyArguments(0), { timeout: 0 }));
  await settle();
  for (let waited = 0; call.state === "pending" && waited < limit; waited++) {
    world.beginStep();
    vi.advanceTimersByTime(1);
    await settle();
  }
  // One who waits out the backoff of a failing factory may be shed.
  const refusals = ["POOL_QUEUE_FULL", ...(isFailing ? ["POOL_OVERLOADED"] : [])];
  world.require(
    call.state === "resolved" || refusals.includes(call.error?.code),
    "dead resources held up a caller",
  );
  if (call.state === "resolved" && !call.value.isRevoked) world.loans.add({ connection: call.value });
}

export async function run(kind, plan) {
  const fromUserCode = schedules[kind].moveNames.filter(
    (name) => !["tick", "freeze", "jumpWallClock"].includes(name),
  );
  const world = new (kind === "KeyedPool" ? KeyedWorld : World)(plan, (n) =>
    moves[pick(fromUserCode, n)](world, n >> 2),
  );
  for (const [move, n] of plan.moves) await step(world, move, n);
  // The holders of revoked loans who are left never return.
  for (const loan of world.revoked) if (!loan.inUse) world.revoked.delete(loan);
  await recoverInTime(world);
  await recover(world);
  world.revoked.clear();
  world.require(world.pool.available === world.pool.capacity, "not every slot came back");
  await outliveDeadResources(world, plan.habit?.[1] ?? "hang");
  await recover(world);
  await step(world, "close", 256);
  await recover(world);

  world.require(!world.listens || world.closeEvents === 1, "close was not announced once");
  world.require(
    world.connections.every(({ failed, closes }) => closes === (failed ? 0 : 1)),
    "one was left open",
  );
  world.require((world.pool.stats().keys ?? 0) === 0, "a key was left");
  world.require(vi.getTimerCount() === 0, "a timer was left");
  world.require(
    world.controllers.every(({ signal }) => getEventListeners(signal, "abort").length === 0),
    "a listener was left",
  );
  if (world.problems.length > 0) throw new Error(`at the end: ${world.problems.join("; ")}`);
}

export async function simulate(kind, runs, seed = SEED) {
  const uncaught = catchUncaught();
  const { stackTraceLimit } = Error;
  const property = fc.asyncProperty(schedules[kind].plans, async (plan) => {
    // A new clock and the same jitter for each schedule, so that a failure can be replayed alone.
    const freeJitter = fixJitter();
    // Each fake timer and each planted failure would take a stack, at much of the cost of a schedule.
    Error.stackTraceLimit = 0;
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "performance", "Date"] });
    try {
      await run(kind, plan);
    } finally {
      vi.useRealTimers();
      freeJitter();
      Error.stackTraceLimit = stackTraceLimit;
    }
    expect(uncaught.splice(0).filter((error) => error !== FAULT)).toEqual([]);
  });
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  await check(property, runs, { seed }).finally(() => warn.mockRestore());
}
