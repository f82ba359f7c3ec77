// What programs put around a pool, and the queries that are more than a text.
import Cursor from "pg-cursor";
import { SQL } from "./stand-in.js";

const ignore = () => {};

/** A subclass whose `connect` does something first, as one that fetches a token does. */
export const withAsyncConnect = (Pool) =>
  class extends Pool {
    async connect(callback) {
      await Promise.resolve();
      return super.connect(callback);
    }
  };

/** Each adds a listener that sends a query. */
export const LISTENERS = {
  "release, to the client": (pool) =>
    pool.on("release", (error, client) => error || client.query("select 1").catch(ignore)),
  "release, to the pool": (pool) => pool.once("release", () => pool.query("select 1").catch(ignore)),
  acquire: (pool) => pool.on("acquire", (client) => client.query("select 1").catch(ignore)),
};

/** pg-cursor throws on a second error if it was never sent, under either pool. */
class SafeCursor extends Cursor {
  handleError(error) {
    if (this.state !== "error") super.handleError(error);
  }
}

export async function readCursor(client, rows) {
  const cursor = client.query(new SafeCursor(SQL.series));
  await cursor.read(rows);
}

/** Copies `id` into `writes`. One that is abandoned resolves when it has sent the row, and never sends the end. */
export const copy = (client, id, isAbandoned = false) =>
  new Promise((resolve, reject) => {
    client.query({
      callback: (error) => (error ? reject(error) : resolve()),
      submit: (connection) => connection.query(`${SQL.copy} -- ${id}`),
      handleCopyInResponse(connection) {
        connection.sendCopyFromChunk(Buffer.from(`${id}\n`));
        if (isAbandoned) resolve();
        else connection.endCopyFrom();
      },
      handleCommandComplete: ignore,
      handleReadyForQuery() {
        this.callback();
      },
      handleError(error) {
        this.callback(error);
      },
    });
  });
