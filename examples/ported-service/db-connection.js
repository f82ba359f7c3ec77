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
  #isClosed = false;

  constructor(connection, onClosed) {
    this.#connection = connection.on("error", () => this.Close());
    this.#onClosed = onClosed;
  }

  async Exec(sql, values) {
    const [result, err] = await toResult(
      this.#connection.promise().query({ sql, values, timeout: QUERY_TIMEOUT_MS }),
    );
    // An error of the statement has an SQLSTATE and leaves the connection sound, unless it says that it was killed.
    const isBroken = err !== null && (err.sqlState === undefined || err.sqlState === "70100");
    if (isBroken) this.Close();
    return err === null ? [result[0], null] : [null, err];
  }

  IsClosed() {
    return this.#isClosed;
  }

  /**
   * The server rolls back the open transaction. A statement that waits for a lock keeps its thread until that wait ends,
   * but cannot commit. pools-ts/mysql2 has a pool that also ends the thread.
   */
  Close() {
    if (this.#isClosed) return;
    this.#isClosed = true;
    // By itself, `destroy` only half-closes the socket.
    this.#connection.destroy();
    this.#connection.stream.destroy();
    this.#onClosed();
  }
}

/** A factory. Each connection shows the server a small number of its own, which `ids` hands out. */
export function dialer(params, ids) {
  return async ({ signal }) => {
    const id = ids.Get();
    const connection = mysql.createConnection({
      ...params,
      connectAttributes: { pool_connection: String(id) },
    });
    const conn = new DBConnection(connection, () => ids.Put(id));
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
