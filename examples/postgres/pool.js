import { Socket } from "node:net";
import pg from "pg";
import { ResourcePool } from "pools-ts";

export function createPostgresPool(connectionString, options) {
  const broken = new WeakSet();

  async function connect({ signal }) {
    // The socket takes the signal, so that a connect which times out is really ended.
    const client = new pg.Client({ connectionString, stream: () => new Socket({ signal }) });
    // Without a listener, an error on an idle client would end the process.
    client.on("error", () => broken.add(client));
    try {
      await client.connect();
      return client;
    } catch (error) {
      await client.end();
      throw error;
    }
  }

  return new ResourcePool(connect, {
    capacity: 10,
    close: (client) => client.end(),
    // A round trip only for a client that has been quiet long enough to have died unnoticed.
    validate: (client, { idleTime }) => !broken.has(client) && (idleTime < 1000 || client.query("select 1")),
    idleTimeout: 60_000,
    getTimeout: 10_000,
    createTimeout: 5000,
    checkTimeout: 2000,
    closeTimeout: 5000,
    createBackoff: { initial: 50, max: 2000 },
    ...options,
  });
}
