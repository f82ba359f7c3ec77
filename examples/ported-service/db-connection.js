import mysql from "mysql2";

/** Go's `(value, error)` from a promise. */
const toResult = (promise) =>
  promise.then(
    (value) => [value, null],
    (err) => [null, err],
  );

const QUERY_TIMEOUT_MS = 5000;

/** One MySQL connection, as a resource of the pool. */
export class DBConnection {
  #connection;
  #onClosed;
  #params;
  #running = 0;
  /** Set by `Close`. */
  #closed = null;

  constructor(params, connection, onClosed) {
    this.#params = params;
    this.#connection = connection.on("error", () => {
      // Its number may be another connection's by now, if the server has restarted.
      this.#running = 0;
      void this.Close();
    });
    this.#onClosed = onClosed;
  }

  async Exec(sql, values) {
    this.#running++;
    const [result, err] = await toResult(
      this.#connection.promise().query({ sql, values, timeout: QUERY_TIMEOUT_MS }),
    );
    // An error of the statement has an SQLSTATE and leaves the connection sound, unless it says that it was killed.
    const isBroken = err !== null && (err.sqlState === undefined || err.sqlState === "70100");
    // A query that has timed out is still running on the server.
    if (err?.code !== "PROTOCOL_SEQUENCE_TIMEOUT") this.#running--;
    if (isBroken) await this.Close();
    return err === null ? [result[0], null] : [null, err];
  }

  IsClosed() {
    return this.#closed !== null;
  }

  /** The server rolls back whatever is open, and a query that is running is stopped. */
  Close() {
    return (this.#closed ??= this.#close());
  }

  async #close() {
    drop(this.#connection);
    this.#onClosed();
    if (this.#running <= 0) return;
    // A query that waits for a lock outlives its socket.
    const other = mysql
      .createConnection({ ...this.#params, connectTimeout: QUERY_TIMEOUT_MS })
      .on("error", () => {});
    const kill = { sql: "kill ?", values: [this.#connection.threadId], timeout: QUERY_TIMEOUT_MS };
    await toResult(other.promise().query(kill));
    drop(other);
  }
}

/** By itself, `destroy` only half-closes the socket. */
function drop(connection) {
  connection.destroy();
  connection.stream.destroy();
}

/** A factory. Each connection shows the server a small number of its own, which `ids` hands out. */
export function dialer(params, ids) {
  return async ({ signal }) => {
    const id = ids.Get();
    const connection = mysql.createConnection({
      ...params,
      connectAttributes: { pool_connection: String(id) },
    });
    const conn = new DBConnection(params, connection, () => ids.Put(id));
    const [, err] = await toResult(
      new Promise((resolve, reject) => {
        signal.addEventListener("abort", () => reject(signal.reason));
        connection.connect((err) => (err ? reject(err) : resolve()));
      }),
    );
    if (err === null) return [conn, null];
    conn.Close();
    return [null, err];
  };
}
