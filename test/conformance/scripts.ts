// Generates scripts that stay outside the deliberate differences that docs/porting-from-go.md lists.
import fc from "fast-check";
import { Hour, Second } from "../../src/go/index.js";
import { pick, steps as list, weighted } from "../support/property.js";
import { startPlayer } from "./player.js";

/** Follows who holds what from the events, so that each drawn move can be made a step that is allowed now. */
async function lendingScript(pool, { capacity, spare, moves }) {
  const script = { pool, capacity, maxCap: capacity + spare, idleTimeout: spare * Hour, steps: [] };
  const roundRobin = pool === "RoundRobin";
  const apply = startPlayer(script);
  const [held, slow, asking] = [new Set(), new Set(), new Set()];
  let [callers, resizing, phase, stats] = [0, 0, "open", { Capacity: capacity }];

  async function run(step) {
    script.steps.push(step);
    const seen = await apply(step);
    stats = JSON.parse(
      seen
        .at(-1)
        .replace("_", "0")
        .replace(/ closed.*/, ""),
    );
    for (const [, caller] of seen.join().matchAll(/factory for (\d+)/g)) slow.add(Number(caller));
    for (const [, caller, got] of seen.join().matchAll(/caller (\d+) got (\d+)?/g)) {
      for (const set of [slow, asking]) set.delete(Number(caller));
      if (got !== undefined) held.add(Number(got));
    }
    resizing -= seen.filter((event) => event.startsWith("resized")).length;
    if (seen.includes("drained")) phase = "closed";
  }
  const hasWaiters = () => asking.size > slow.size;
  const mayAsk = () => phase === "open" || (phase === "closed" && !roundRobin);
  // The original's RoundRobin wakes a waiter for a slot that is being dropped, and counts it twice.
  const isShrinking = () => resizing > 0 || stats.Size > stats.Capacity;
  const ask = (op, n) => {
    asking.add(++callers);
    return run({ op, caller: callers, text: pick(["ok", "ok", "ok", "fail", "slow"], n) });
  };
  const giveBack = (n, step) => {
    const name = pick(held, n);
    return held.delete(name) && run(step(name));
  };

  const allowed = {
    get: (n) => mayAsk() && !isShrinking() && ask("get", n),
    tryGet: (n) => mayAsk() && ask("tryGet", n),
    put: (n) => giveBack(n, (name) => ({ op: "put", n: name })),
    putNil: (n) => giveBack(n, () => ({ op: "putNil" })),
    replace: (n) => giveBack(n, () => ({ op: "put", n: ++callers })),
    finish: (n) => slow.size > 0 && run({ op: "finish", caller: pick(slow, n), text: n % 3 ? "ok" : "fail" }),
    overfill: () => stats.Available === script.maxCap && !roundRobin && run({ op: "putNil" }),
    setIdleTimeout: (n) => run({ op: "setIdleTimeout", duration: n % 2 ? 0 : Hour + n * Second + n }),
    async expire(n) {
      if (!mayAsk()) return;
      await run({ op: "setIdleTimeout", duration: 1 });
      await ask("tryGet", n);
      await run({ op: "setIdleTimeout", duration: 0 });
    },
    resize(n) {
      const target = roundRobin ? (n % script.maxCap) + 1 : (n % (script.maxCap + 3)) - 1;
      const shrinks = target > 0 && target < stats.Capacity;
      if (target === 0 || (shrinks && resizing > 0) || (hasWaiters() && (shrinks || roundRobin))) return;
      resizing++;
      return run({ op: "setCapacity", n: target });
    },
    close() {
      if (phase === "draining" || resizing > 0) return;
      phase = "draining";
      return run({ op: "close" });
    },
    open() {
      if (!roundRobin || phase === "draining") return;
      phase = "open";
      return run({ op: "open" });
    },
  };

  await allowed.open();
  for (const [move, n] of moves) await allowed[move](n);
  // Leave no goroutine behind.
  while (held.size + slow.size > 0) await (held.size > 0 ? allowed.put(0) : allowed.finish(1));
  await allowed.close();
  return script;
}

const WEIGHTS = {
  ...{ get: 20, tryGet: 5, put: 12, putNil: 4, replace: 2, finish: 6, resize: 6 },
  ...{ overfill: 1, setIdleTimeout: 1, expire: 2, close: 1, open: 2 },
};
const lendingPlan = fc.record({
  capacity: fc.integer({ min: 1, max: 4 }),
  spare: fc.nat(3),
  moves: list(fc.tuple(weighted(WEIGHTS), fc.nat(999))),
});

const IDS = ["0", "1", "-1", "1700000000000000001", "1700000000000000002", "9223372036854775807"];
const NUMBERED_OPS =
  "register register unregister unregister get get put put getIdle getOutdated waitForEmpty";
const numberedStep = fc.record({
  op: fc.constantFrom(...NUMBERED_OPS.split(" ")),
  id: fc.constantFrom(...IDS),
  text: fc.constantFrom("a", "for query", ""),
  duration: fc.constantFrom(0, Hour),
});

function numberedScript(steps) {
  return { pool: "Numbered", steps: [...steps, ...IDS.map((id) => ({ op: "unregister", id }))] };
}

/** The original picks any free id, so each `get` step takes all that are free, and they are compared as a set. */
function idScript(moves) {
  const free = new Set();
  let highest = 0;
  const steps = moves.map((id) => {
    if (id === null) {
      const n = free.size || 1;
      if (free.size === 0) highest++;
      free.clear();
      return { op: "get", n };
    }
    if (id === highest && id > 0 && !free.has(id)) highest--;
    else if (id > 0 && id < highest) free.add(id);
    return { op: "put", n: id };
  });
  return { pool: "IDPool", steps };
}

const generators = {
  ResourcePool: [lendingPlan, (plan) => lendingScript("ResourcePool", plan)],
  RoundRobin: [lendingPlan, (plan) => lendingScript("RoundRobin", plan)],
  Numbered: [list(numberedStep), numberedScript],
  IDPool: [list(fc.option(fc.nat(7), { freq: 2 })), idScript],
};

export const POOLS = Object.keys(generators);

export async function generate(pool, count, seed) {
  const [arbitrary, build] = generators[pool];
  const scripts = [];
  for (const plan of fc.sample(fc.noBias(arbitrary), { numRuns: count, seed }))
    scripts.push(await build(plan));
  return scripts;
}
