// Runs a script against pools-ts/go, and words what it sees exactly as driver/ does.
import { AsyncLocalStorage } from "node:async_hooks";
import * as pools from "../../src/go/index.js";

/** The step that is being carried out, so that the factory knows whom it works for. */
const callers = new AsyncLocalStorage();

const text = (value) => (value === null ? "<nil>" : (value.message ?? value.name ?? value));

function lending(script, note) {
  const resources = new Map();
  const verdicts = new Map();
  const resource = (name) => {
    if (!resources.has(name)) resources.set(name, { name, Close: () => note(`closed ${name}`) });
    return resources.get(name);
  };
  const create = async () => {
    const { caller, text: mode } = callers.getStore();
    note(`factory for ${caller}`);
    const verdict = mode === "slow" ? await new Promise((resolve) => verdicts.set(caller, resolve)) : mode;
    return verdict === "fail" ? [null, new Error(`refused ${caller}`)] : [resource(caller), null];
  };
  const pool =
    script.pool === "RoundRobin"
      ? pools.NewRoundRobin(script.capacity, script.idleTimeout)
      : pools.NewResourcePool(create, script.capacity, script.maxCap, script.idleTimeout);
  const borrow = (method) => (step) =>
    callers.run(step, async () => {
      const [got, err] = await pool[method]();
      note(`caller ${step.caller} got ${text(got)}, ${text(err)}`);
    });
  return {
    open: () => pool.Open(create),
    get: borrow("Get"),
    tryGet: borrow("TryGet"),
    finish: (step) => verdicts.get(step.caller)(step.text),
    put: ({ n }) => pool.Put(resource(n)),
    putNil: () => pool.Put(null),
    setCapacity: async ({ n }) => note(`resized to ${n}: ${text(await pool.SetCapacity(n))}`),
    setIdleTimeout: ({ duration }) => pool.SetIdleTimeout(duration),
    close: () => pool.Close().then(() => note("drained")),
    stats: () => `${pool.StatsJSON()} closed=${pool.IsClosed()}`,
  };
}

function numbered(_, note) {
  const pool = pools.NewNumbered();
  const sweep = (method) => (step) =>
    pool[method](step.duration, step.text).forEach((value) => note(`swept ${value}`));
  return {
    register: (step) => note(text(pool.Register(BigInt(step.id), step.text))),
    unregister: ({ id }) => pool.Unregister(BigInt(id)),
    get: (step) => note(pool.Get(BigInt(step.id), step.text).map(text).join(", ")),
    put: ({ id }) => pool.Put(BigInt(id)),
    getIdle: sweep("GetIdle"),
    getOutdated: sweep("GetOutdated"),
    waitForEmpty: () => pool.WaitForEmpty().then(() => note("empty")),
    stats: () => pool.StatsJSON(),
  };
}

function ids(_, note) {
  const pool = pools.NewIDPool();
  return {
    get: ({ n }) => Array.from({ length: n }, () => note(`id ${pool.Get()}`)),
    put: ({ n }) => pool.Put(n),
    stats: () => "",
  };
}

const subjects = { ResourcePool: lending, RoundRobin: lending, Numbered: numbered, IDPool: ids };

/** Returns a function that applies one step, and resolves to its sorted events and then the statistics. */
export function startPlayer(script) {
  let events = [];
  const subject = subjects[script.pool](script, (event) => events.push(event));
  return async (step) => {
    events = [];
    try {
      subject[step.op](step);
    } catch (error) {
      events.push(`panic: ${error.message}`);
    }
    // Every microtask runs, and no timer: expiry is then found by `get` alone, as in the original.
    await Promise.resolve();
    await new Promise((resolve) => process.nextTick(resolve));
    return [...events.sort(), subject.stats().replace(/"WaitTime": \d+/, '"WaitTime": _')];
  };
}

export async function play(script) {
  const apply = startPlayer(script);
  const seen = [];
  for (const step of script.steps) seen.push(await apply(step));
  return seen;
}
