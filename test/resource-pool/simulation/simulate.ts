import { getEventListeners } from "node:events";
import fc from "fast-check";
import { expect, vi } from "vitest";
import { catchUncaught, settle } from "../../support/async.js";
import { check, pick, SEED } from "../../support/property.js";
import { moves } from "./moves.js";
import { MOVE_NAMES, schedule } from "./schedule.js";
import { FAULT, World } from "./world.js";

const FROM_USER_CODE = MOVE_NAMES.filter((name) => !["tick", "freeze", "jumpWallClock"].includes(name));

/** What must hold whenever no microtask is pending. */
function checkAtRest(world) {
  const { pool, options, calls } = world;
  const { capacity, available, inUse, idle, creating, checking, closing, waiting, pending } = pool.stats();
  const gated = options.maxConcurrentCreates !== undefined || options.createBackoff !== undefined;
  const unserved = calls.filter((call) => call.waiting);
  const slots = available + inUse + creating + checking;

  world.checkServer();
  world.require(inUse === world.loans.size, "inUse is not the number of loans");
  world.require(
    pending === unserved.filter(({ kind }) => kind === "get").length,
    "a caller is unaccounted for",
  );
  world.require(slots + closing >= capacity, "a slot was lost");
  world.require(slots <= world.ceiling && idle <= available, "a slot was invented");
  world.require(waiting === 0 || (gated ? idle : available) === 0, "a free slot woke nobody");
  world.require(gated || waiting <= (options.maxWaiters ?? Infinity), "more waiters than maxWaiters");
  world.require(!unserved.some(({ signal }) => signal?.aborted), "a wait outlived its signal");
  world.require(
    world.timersLate || unserved.every(({ due }) => performance.now() < due),
    "a wait outlived its timeout",
  );
}

async function step(world, move, n) {
  moves[move](world, n);
  await settle();
  if (move === "tick") {
    // A tick runs no microtask between its timers, so what those began afterwards may already be due.
    vi.advanceTimersByTime(0);
    await settle();
  }
  checkAtRest(world);
  if (world.problems.length > 0) throw new Error(`after ${move}: ${world.problems.join("; ")}`);
}

/** With the faults over, ends all user code and all loans, and lets time pass until nobody is waiting. */
async function recover(world) {
  world.faults = [];
  for (
    let turn = 0;
    world.hung.length + world.loans.size > 0 || world.calls.some((call) => !call.settled);
    turn++
  ) {
    if (turn === 500) throw new Error("a call never settled");
    const move = world.hung.length > 0 ? "wake" : world.loans.size > 0 ? "put" : "tick";
    await step(world, move, 257);
  }
}

async function run(plan) {
  const world = new World(plan, (n) => moves[pick(FROM_USER_CODE, n)](world, n >> 2));
  for (const [move, n] of plan.moves) await step(world, move, n);
  await recover(world);
  world.require(world.pool.available === world.pool.capacity, "not every slot came back");
  await step(world, "close", 256);
  await recover(world);

  world.require(world.closeEvents === 1, "close was not announced once");
  world.require(
    world.connections.every(({ failed, closes }) => closes === (failed ? 0 : 1)),
    "one was left open",
  );
  world.require(vi.getTimerCount() === 0, "a timer was left");
  world.require(
    world.controllers.every(({ signal }) => getEventListeners(signal, "abort").length === 0),
    "a listener was left",
  );
  if (world.problems.length > 0) throw new Error(`at the end: ${world.problems.join("; ")}`);
}

export async function simulate(runs, seed = SEED) {
  const uncaught = catchUncaught();
  const { random } = Math;
  const { stackTraceLimit } = Error;
  const property = fc.asyncProperty(schedule, async (plan) => {
    // A new clock and the same jitter for each schedule, so that a failure can be replayed alone.
    let draws = 0;
    Math.random = () => (++draws * 0.618) % 1;
    // Each fake timer and each planted failure would take a stack, at much of the cost of a schedule.
    Error.stackTraceLimit = 0;
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "performance", "Date"] });
    try {
      await run(plan);
    } finally {
      vi.useRealTimers();
      Math.random = random;
      Error.stackTraceLimit = stackTraceLimit;
    }
    expect(uncaught.splice(0).filter((error) => error !== FAULT)).toEqual([]);
  });
  await check(property, runs, { seed });
}
