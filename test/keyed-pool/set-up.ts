import { KeyedPool } from "../../src/index.js";
import { sleep } from "../support/async.js";
import { Server } from "../support/server.js";

export const DOWN = new Error("down");

/**
 * A `KeyedPool` on a `Server`, whose creates take `createTime` ms and fail for the keys in `broken`.
 * `destroyed` lists its `destroy` events, such as "a idle".
 */
export function setUp({ createTime = 0, ...options } = {}) {
  const server = new Server();
  const broken = new Set();
  const factory = async (key, context) => {
    const connection = await server.factory(context);
    if (createTime > 0) await sleep(createTime);
    if (broken.has(key)) throw DOWN;
    return Object.assign(connection, { key });
  };
  const pool = new KeyedPool(factory, { capacity: 2, ...options });
  const destroyed = [];
  pool.on("destroy", (_, reason, key) => destroyed.push(`${key} ${reason}`));
  const touch = async (...keys) => {
    for (const key of keys) await pool.use(key, () => {});
  };
  return { pool, server, broken, destroyed, touch };
}
