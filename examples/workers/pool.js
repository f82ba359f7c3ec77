import { once } from "node:events";
import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import { createPool } from "pools-ts";

async function startWorker() {
  const worker = new Worker(new URL("worker.js", import.meta.url));
  // A worker can also die while it is idle. Without the first listener, that would end the process.
  worker.on("error", () => pool.evict(worker)).on("exit", () => pool.evict(worker));
  await once(worker, "online");
  return worker;
}

export const pool = createPool(startWorker, {
  capacity: Math.min(availableParallelism(), 4),
  close: (worker) => worker.terminate(),
});

export function fibonacci(n) {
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
