// node examples/redis/main.js redis://127.0.0.1:6379
import { randomUUID } from "node:crypto";
import { createRedisPool } from "./pool.js";

const [url] = process.argv.slice(2);
if (url === undefined) throw new Error("give the URL of a Redis server");

const pool = createRedisPool(url, { capacity: 4 });
const queue = `pools-ts-example:${randomUUID()}`;
const jobs = ["a", "b", "c"];

try {
  // Each BLPOP blocks its connection, and the fourth is free to push.
  const taken = jobs.map(() => pool.use((client) => client.blPop(queue, 5)));
  const pushed = pool.use((client) => client.rPush(queue, jobs));
  const [, ...popped] = await Promise.all([pushed, ...taken]);
  console.log(
    popped
      .map(({ element }) => element)
      .sort()
      .join(" "),
  );
  console.log(pool.statsJSON());
} finally {
  await pool.close();
}
