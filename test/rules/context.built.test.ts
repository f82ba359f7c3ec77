// Real timers and the real heap, since fake timers carry no context.
import { expect, test } from "vitest";
import { evaluate } from "../support/run.js";

const PRELUDE = `
  import { AsyncLocalStorage } from "node:async_hooks";
  import { setTimeout as sleep } from "node:timers/promises";
  import { createPool, KeyedPool, ResourcePool, RoundRobin } from "pools-ts";
  import { FixedPool, ObjectPool, OverflowPool, Runner } from "pools-ts/patterns";
  const storage = new AsyncLocalStorage();
  const open = async () => ({ close() {} });
  const long = { idleTimeout: 1e6, maxLifetime: 1e6, leakThreshold: 1e6, loanTimeout: 1e6, getTimeout: 1e6 };
`;

/** How many of three finished callers' stores are still alive. */
function keptStores(make) {
  const program = `${PRELUDE}
    const pool = ${make};
    if (pool.opens) pool.open(open);
    const stores = [];
    const request = () => {
      const store = {};
      stores.push(new WeakRef(store));
      return storage.run(store, async () => {
        const resource = await pool.get();
        await null;
        pool.put(resource);
      });
    };
    await Promise.all([request(), request(), request()]);
    // Given any argument, Node 24's gc collects only the young generation.
    for (let pass = 0; pass < 3; pass++) await sleep(1).then(() => gc());
    console.log(stores.filter((store) => store.deref()).length, typeof pool);
  `;
  return evaluate(program, "--expose-gc");
}

test.each([
  "new ResourcePool(open, { capacity: 1, ...long })",
  "createPool(open, { capacity: 1, ...long })",
  "new KeyedPool(open, { capacity: 1, ...long })",
  "Object.assign(new RoundRobin(1, 1e6), { opens: true })",
  "new OverflowPool(open, { size: 1 })",
  "new FixedPool([1])",
  "new ObjectPool(Object)",
])("%s keeps no finished caller's context alive", async (make) => {
  expect(await keptStores(make)).toBe("0 object");
});

test("a pool that sets a timer in a caller's context would be found", async () => {
  const careless = "{ get() { this.timer ??= setTimeout(() => {}, 1e6).unref(); }, put() {} }";
  expect(await keptStores(careless)).toBe("1 object");
});

test("what a pool does on its own runs in the context in which it was made", async () => {
  const output = await evaluate(`${PRELUDE}
    const seen = new Set();
    const note = (what) => () => void seen.add(what + " " + storage.getStore());
    const validate = (_, { idleTime }) => void (idleTime > 4 && note("keep-alive")());
    const options = { capacity: 2, minIdle: 1, keepAlive: 5, validate, maxLifetime: 200, leakThreshold: 5 };
    const pool = storage.run("home", () => new ResourcePool(() => (note("refill")(), open()), options));
    await pool.warm();
    for (const event of ["timeout", "leak"]) pool.on(event, note(event));
    pool.on("destroy", note("expiry"));
    await storage.run("stranger", async () => {
      const first = await pool.get();
      await pool.warm();
      const second = await pool.get();
      await pool.get({ timeout: 10 }).catch(() => {});
      // A check for a caller belongs to that caller.
      seen.delete("keep-alive stranger");
      pool.put(first);
      pool.put(second);
    });
    while (![...seen].some((it) => it.startsWith("expiry"))) await sleep(5);
    console.log([...seen].sort().join());
  `);
  expect(output).toBe("expiry home,keep-alive home,leak home,refill home,timeout home");
});

test("many Runners at once share one signal listener, and leave none", async () => {
  const output = await evaluate(`${PRELUDE}
    process.on("warning", ({ name }) => console.log(name));
    const started = Array.from({ length: 20 }, () => {
      const runner = new Runner({ timeout: 60_000 });
      runner.add(() => sleep(5));
      return runner.start();
    });
    console.log(process.listenerCount("SIGINT"));
    await Promise.all(started);
    console.log(process.listenerCount("SIGINT"));
  `);
  expect(output).toBe("1\n0");
});
