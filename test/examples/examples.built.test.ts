import { expect, test } from "vitest";
import { node } from "../support/run.js";

test("the service resizes under load, kills an idle transaction, drains, and ends by itself", async () => {
  const lines = (await node("examples/service/main.js")).split("\n");
  expect(lines).toEqual([
    'health at the start: 200 {"db": {"Capacity": 4, "Available": 4, "MaxCapacity": 8, "WaitCount": 0, "WaitTime": 0, "IdleTimeout": 30000000000}, "txs": {"Size": 0}}',
    expect.stringContaining('resized to 8: 200 {"db": {"Capacity": 8,'),
    expect.stringContaining('resized to 3: 200 {"db": {"Capacity": 3,'),
    expect.stringMatching(/transaction 1 left open: 200 .*"Available": 2,.*"txs": \{"Size": 1\}/),
    expect.stringMatching(/late commit is told: ended at .* \(idle for too long\)/),
    expect.stringContaining('after the drain: 503 {"db": {"Capacity": 0,'),
    "the server ran 2002 statements on at most 8 connections; 0 are left",
  ]);
});

test("the thread pool replaces a worker that crashes", async () => {
  expect(await node("examples/workers/main.js")).toBe(
    "832040\nthere is no Fibonacci number -1\n1346269\n2178309",
  );
});

test("the thread pool does not lend a worker that died while idle", async () => {
  const output = await node(
    "--eval",
    `import("./examples/workers/pool.js").then(async ({ fibonacci, pool }) => {
    const worker = await pool.use((worker) => worker);
    await worker.terminate();
    console.log(await fibonacci(10));
    await pool.close();
  })`,
  );
  expect(output).toBe("55");
});
