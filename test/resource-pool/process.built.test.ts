// What only a real process can show: whether it stays alive.
import { expect, test } from "vitest";
import { evaluate } from "../support/run.js";

const PRELUDE = `
  import { ResourcePool } from "pools-ts";
  const create = async () => ({ close() {} });
`;

test("no housekeeping keeps the process alive", async () => {
  const output = await evaluate(`${PRELUDE}
    import { ObjectPool } from "pools-ts/patterns";
    const long = 1e6;
    const timed = { idleTimeout: long, maxLifetime: long, keepAlive: long, leakThreshold: long, getTimeout: long };
    const pool = new ResourcePool(create, { capacity: 3, minIdle: 2, validate() {}, ...timed });
    pool.put(await pool.get());
    await pool.get();
    new ResourcePool(() => Promise.reject(new Error("down")), { capacity: 1, minIdle: 1 });
    new ResourcePool(() => new Promise(() => {}), { capacity: 1, minIdle: 1, createTimeout: long });
    new ObjectPool(Object).put({});
    setImmediate(() => console.log(process.getActiveResourcesInfo().includes("Timeout")));
  `);
  expect(output).toBe("false");
});

test("nor does a leakThreshold, or the timer of a loan that has ended, while somebody waits", async () => {
  const output = await evaluate(`${PRELUDE}
    const pool = new ResourcePool(create, { capacity: 1, leakThreshold: 1e6 });
    const first = await pool.get({ loanTimeout: 1e6 });
    void Promise.all([pool.get(), pool.get()]);
    pool.put(first);
    setImmediate(() => console.log(process.getActiveResourcesInfo().includes("Timeout")));
  `);
  expect(output).toBe("false");
});

test.each([
  ["a get's timeout", "create, {}", "await pool.get(); await pool.get({ timeout: 20 })", "POOL_TIMEOUT"],
  ["createTimeout", "hang, { createTimeout: 20 }", "await pool.get()", "POOL_CREATE_TIMEOUT"],
  [
    "closeTimeout",
    "create, { close: hang, closeTimeout: 20 }",
    "await pool.use(() => {}); await pool.close()",
    "done",
  ],
  [
    "a loanTimeout, for a waiter,",
    "create, { loanTimeout: 20 }",
    "await pool.get(); await pool.get()",
    "done",
  ],
  [
    "a loanTimeout, for close,",
    "create, { loanTimeout: 20 }",
    "await pool.get(); await pool.close()",
    "done",
  ],
  [
    "a backoff",
    "fail, { createBackoff: { initial: 20, max: 20 } }",
    "await pool.get().catch(() => pool.get())",
    "DOWN",
  ],
])("%s keeps it alive for whoever is waiting", async (_, settings, steps, expected) => {
  const output = await evaluate(`${PRELUDE}
    const hang = () => new Promise(() => {});
    const fail = () => Promise.reject({ code: "DOWN" });
    const [factory, options] = [${settings}];
    const pool = new ResourcePool(factory, { capacity: 1, ...options });
    try { ${steps}; console.log("done"); } catch (error) { console.log(error.code); }
  `);
  expect(output).toBe(expected);
});
