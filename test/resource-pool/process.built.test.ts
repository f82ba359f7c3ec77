// What only a real process can show: whether it stays alive, and what stays on its heap.
import { describe, expect, test } from "vitest";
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

describe("the heap stays flat", () => {
  const crowd = (options) =>
    `const calls = Array.from({ length: 10_000 }, () => pool.get(${options}).catch(() => {}));`;

  test.each([
    ["get and put", "", "for (let n = 0; n < 10_000; n++) pool.put(await pool.get({ signal }));"],
    ["put(null)", "", "for (let n = 0; n < 10_000; n++) { await pool.get({ signal }); pool.put(null); }"],
    ["timeouts", "await pool.get();", `${crowd("{ timeout: 0.1, signal }")} await Promise.all(calls);`],
    [
      "aborts",
      "await pool.get();",
      `const each = new AbortController(); ${crowd("{ signal: each.signal }")} each.abort(); await Promise.all(calls);`,
    ],
  ])("over a million cycles of %s", async (_, setUp, tenThousand) => {
    // Garbage is collected after every batch. A WeakMap's table keeps the size that it reached between
    // two collections, which is 2 or 4 MB by chance when V8 chooses the moments.
    const script = `${PRELUDE}
      const pool = new ResourcePool(create, { capacity: 1, idleTimeout: 1e6, getTimeout: 1e6, maxLifetime: 1e6 });
      const { signal } = new AbortController();
      ${setUp}
      const batch = async () => { ${tenThousand} };
      async function heapAfter(batches) {
        while (batches-- > 0) {
          await batch();
          await new Promise(setImmediate);
          gc();
        }
        return process.memoryUsage().heapUsed;
      }
      const before = await heapAfter(3);
      console.log((await heapAfter(100)) - before, pool.capacity, signal.aborted);`;
    // Under one byte a cycle, where the smallest leak would be eight.
    expect(parseInt(await evaluate(script, "--expose-gc"))).toBeLessThan(1_000_000);
  });

  test("however large the capacity is", async () => {
    const script = `${PRELUDE}
      const used = () => (gc(), process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers);
      const before = used();
      const pool = new ResourcePool(create, { capacity: 2 ** 20 });
      pool.put(await pool.get());
      console.log(used() - before, pool.capacity);`;
    expect(parseInt(await evaluate(script, "--expose-gc"))).toBeLessThan(2 ** 20);
  });
});
