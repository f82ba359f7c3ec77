// CPU-bound work on a pool of threads: node examples/workers/main.js
import { once } from "node:events";
import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import { ResourcePool } from "pools-ts";

async function startWorker() {
  const worker = new Worker(new URL("worker.js", import.meta.url));
  await once(worker, "online");
  return worker;
}

const pool = new ResourcePool(startWorker, {
  capacity: Math.min(availableParallelism(), 4),
  close: (worker) => worker.terminate(),
  reuse: "lifo",
  idleTimeout: 30_000,
});

function fibonacci(n) {
  return pool.use(async (worker) => {
    try {
      worker.postMessage(n);
      const [result] = await once(worker, "message", { signal: AbortSignal.timeout(30_000) });
      return result;
    } catch (error) {
      // It has crashed, or is still busy.
      pool.discard(worker);
      throw error;
    }
  });
}

for (const { value, reason } of await Promise.allSettled([30, -1, 31, 32].map(fibonacci))) {
  console.log(value ?? reason.message);
}
await pool.close();
