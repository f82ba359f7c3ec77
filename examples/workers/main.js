// CPU-bound work on a pool of threads: node examples/workers/main.js
import { fibonacci, pool } from "./pool.js";

for (const { value, reason } of await Promise.allSettled([30, -1, 31, 32].map(fibonacci))) {
  console.log(value ?? reason.message);
}
await pool.close();
