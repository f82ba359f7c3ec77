import { Socket } from "node:net";
import pg from "pg";
import { KeyedPool } from "pools-ts";

/** A KeyedPool of pg clients. `configFor(key)` says where to connect, and `prepare` sets a client up for a key. */
export function createKeyedPostgres(configFor, { prepare, ...options }) {
  async function connect(key, { signal }) {
    // The socket takes the signal, so that a connect which times out is really ended.
    const socket = new Socket({ signal });
    const client = new pg.Client({ ...configFor(key), stream: () => socket });
    // Without a listener, a lost connection would end the process.
    client.on("error", () => pool.evict(client));
    try {
      await client.connect();
      await prepare?.(client, key);
      return client;
    } catch (error) {
      socket.destroy();
      throw error;
    }
  }

  const pool = new KeyedPool(connect, {
    close: (client) => client.end(),
    // Runs after the borrower's last query, so a transaction left open, or a client that has died, shows here.
    async reset(client) {
      await client.query("");
      if (client.getTransactionStatus() !== "I") throw new Error("put back inside a transaction");
    },
    ...options,
  });
  return pool;
}
