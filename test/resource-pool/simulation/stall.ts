// A server that stalls under steady traffic. Each holder follows Go's idiom: when its query fails, it closes the
// connection and gives back its slot in one of the `RETURNS`.
import { vi } from "vitest";
import { createPool, ResourcePool } from "../../../src/index.js";
import { deferred, fixJitter, settle, sleep } from "../../support/async.js";

export const RETURNS = {
  "put(null)": (pool, connection) => (connection.close(), pool.put(null)),
  replacement: (pool, connection, connect) => (connection.close(), pool.put(connect())),
  discard: (pool, connection) => pool.discard(connection),
};

/** How each loan is given its limit: as options of the pool, and of the call. */
export const LIMITS = {
  "the pool's loanTimeout": (limit) => [{ loanTimeout: limit }, () => ({})],
  "each call's loanTimeout": (limit) => [{}, () => ({ loanTimeout: limit })],
  loanSignal: (limit) => [
    {},
    () => {
      const controller = new AbortController();
      setTimeout(() => controller.abort(), limit);
      return { loanSignal: controller.signal };
    },
  ],
};

/**
 * A caller comes every `gap` ms until 5 s after the stall, and a query that is sent during it is never answered. A holder
 * returns `lateBy` ms after its query has failed. Gives the server's peak, and the requests and slots that are left.
 */
export async function stall({ capacity, limit, limitedBy, returns, gap, lateBy, lasts, isGo = true }) {
  const freeJitter = fixJitter();
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "performance"] });
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  const open = new Set();
  let [peak, hanging] = [0, 0];
  const connect = () => {
    const closed = deferred();
    const connection = {
      close: () => void (open.delete(connection), closed.resolve(false)),
      query: () => (performance.now() < lasts ? closed.promise : sleep(2).then(() => true)),
    };
    peak = Math.max(peak, open.add(connection).size);
    return connection;
  };
  const [options, callOptions] = LIMITS[limitedBy](limit);
  const all = { capacity, getTimeout: 5000, ...options };
  const pool = isGo ? new ResourcePool(connect, all) : createPool(connect, all);
  async function request() {
    const connection = await pool.get(callOptions()).catch(() => null);
    if (connection === null) return;
    hanging++;
    const isAnswered = await connection.query();
    hanging--;
    if (isAnswered) return pool.put(connection);
    if (lateBy > 0) await sleep(lateBy);
    RETURNS[returns](pool, connection, connect);
  }
  try {
    for (let nextAt = 0; performance.now() < lasts + 30_000;) {
      if (performance.now() >= nextAt && nextAt < lasts + 5000) {
        nextAt += gap;
        void request();
      }
      await settle();
      vi.advanceTimersByTime(5);
    }
    return { peak, hanging, lostSlots: capacity - pool.available, warnings: warn.mock.calls.length };
  } finally {
    warn.mockRestore();
    vi.useRealTimers();
    freeJitter();
  }
}
