import * as pools from "../../src/go/index.js";
import { advance, hang, sleep } from "../support/async.js";

/** Connects take 10 ms, or hang while `isDark`. */
export function setUp(rest, { capacity = 1, idle = 0 } = {}) {
  const server = { signals: [], closed: [], running: 0, most: 0, isDark: false, fails: () => false };
  const dial = async ({ signal }) => {
    const id = server.signals.push(signal);
    server.most = Math.max(server.most, ++server.running);
    await (server.isDark ? hang() : sleep(10));
    server.running--;
    return server.fails(id)
      ? [null, new Error("down")]
      : [{ id, Close: () => void server.closed.push(id) }, null];
  };
  const pool = pools.NewResourcePool(dial, capacity, 10, idle * pools.Millisecond, ...rest);
  const get = async () => (await Promise.all([pool.Get(), advance(10)]))[0][0];
  return { pool, server, get };
}
