import { createPool } from "pools-ts";
import { createClient } from "redis";

// One Redis connection pipelines ordinary commands. A pool is for blocking commands and for WATCH.
export function createRedisPool(url, options) {
  function connect({ signal }) {
    // The pool replaces a dead connection, so the client must not reconnect by itself.
    const client = createClient({ url, socket: { reconnectStrategy: false, signal } });
    // Without a listener, a lost connection would end the process.
    return client.on("error", () => pool.evict(client)).connect();
  }

  const pool = createPool(connect, {
    // `close()` would wait for a blocked command, which could still take a job that nobody receives.
    close: (client) => client.isOpen && client.destroy(),
    // A WATCH that one borrower leaves behind would fail the next one's transaction.
    reset: (client) => client.isWatching && client.unwatch(),
    // A round trip only for a client that has been quiet long enough to have died unnoticed.
    validate: (client, { idleTime }) => client.isReady && (idleTime < 1000 || client.ping()),
    ...options,
  });
  return pool;
}
