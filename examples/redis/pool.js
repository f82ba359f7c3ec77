import { ResourcePool } from "pools-ts";
import { createClient } from "redis";

// One Redis connection pipelines ordinary commands. A pool is for blocking commands and for WATCH.
export function createRedisPool(url, options) {
  function connect({ signal }) {
    // The pool replaces a dead connection, so the client must not reconnect by itself.
    const client = createClient({ url, socket: { reconnectStrategy: false, signal } });
    // Without a listener, a lost connection would end the process. `isReady` tells the pool.
    return client.on("error", () => {}).connect();
  }

  return new ResourcePool(connect, {
    capacity: 10,
    close: (client) => client.isOpen && client.close(),
    validate: (client, { idleTime }) => client.isReady && (idleTime < 1000 || client.ping()),
    idleTimeout: 60_000,
    getTimeout: 10_000,
    createTimeout: 5000,
    checkTimeout: 2000,
    closeTimeout: 5000,
    createBackoff: { initial: 50, max: 2000 },
    ...options,
  });
}
