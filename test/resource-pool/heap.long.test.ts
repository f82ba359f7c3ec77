// What only a real process can show: what stays on its heap.
import { describe, expect, test } from "vitest";
import { evaluate } from "../support/run.js";

const PRELUDE = `
  import { KeyedPool, ResourcePool } from "pools-ts";
  const create = async () => ({ close() {} });
`;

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

test("a KeyedPool's heap is flat over a million keys seen once", async () => {
  const program = `${PRELUDE}
    const pool = new KeyedPool(() => ({ close() {} }), { capacity: 50 });
    const heapAfter = async (from, to) => {
      for (let key = from; key < to; key++) pool.put(await pool.get(key));
      await new Promise(setImmediate);
      gc();
      return process.memoryUsage().heapUsed;
    };
    const early = await heapAfter(0, 50_000);
    console.log(JSON.stringify({ growth: (await heapAfter(50_000, 1e6)) - early, keys: pool.stats().keys }));
  `;
  const { growth, keys } = JSON.parse(await evaluate(program, "--expose-gc"));
  expect(keys).toBe(50);
  expect(growth).toBeLessThan(1e6);
});
