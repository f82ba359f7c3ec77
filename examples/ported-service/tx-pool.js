// Transactions that span several requests, in the manner of Vitess's tablet server and in Go's conventions.
import * as pools from "pools-ts/go";
import { dialer } from "./db-connection.js";

export class TxPool {
  conns = null;
  active = pools.NewNumbered();
  connIDs = pools.NewIDPool(0);
  #capacity;
  #timeout;
  /** Seeded from the clock and never reused, so that a client's stale id cannot reach another's transaction. */
  #lastID = BigInt(Date.now()) * 1_000_000n;
  #killer;

  /** A transaction older than `timeout` is rolled back. */
  constructor(capacity, timeout) {
    this.#capacity = capacity;
    this.#timeout = timeout;
  }

  Open(params) {
    const dial = dialer(params, this.connIDs);
    this.conns = pools.NewResourcePool(
      dial,
      this.#capacity,
      this.#capacity,
      pools.Minute,
      pools.Hour,
      null,
      null,
      0,
    );
    this.#killer = setInterval(
      () => this.#kill(this.#timeout, "exceeded timeout"),
      this.#timeout / pools.Millisecond / 10,
    );
  }

  /** Gives the open transactions until their timeout to end. */
  async Close() {
    await this.conns.Close();
    await this.active.WaitForEmpty();
    clearInterval(this.#killer);
  }

  async Begin(signal) {
    // Every idle connection may have been killed, and each that is found dead is replaced.
    for (let attempt = 0; ; attempt++) {
      const [conn, err] = await this.conns.Get(signal);
      if (err !== null) return [null, err];
      const [, beginErr] = await conn.Exec("begin");
      if (beginErr === null) {
        const id = ++this.#lastID;
        this.active.Register(id, { id, conn });
        return [id, null];
      }
      conn.Close();
      this.conns.Put(null);
      if (attempt === this.#capacity) return [null, beginErr];
    }
  }

  async Exec(id, sql, values) {
    const [tx, err] = this.active.Get(id, "for query");
    if (err !== null) return [null, err];
    const result = await tx.conn.Exec(sql, values);
    if (tx.conn.IsClosed()) this.#release(tx, "connection lost");
    else this.active.Put(id);
    return result;
  }

  Commit(id) {
    return this.#end(id, "commit");
  }

  Rollback(id) {
    return this.#end(id, "rollback");
  }

  IsClosed() {
    return this.conns === null || this.conns.IsClosed();
  }

  StatsJSON() {
    return `{"Conns": ${this.conns?.StatsJSON() ?? "{}"}, "Transactions": ${this.active.StatsJSON()}}`;
  }

  async #end(id, statement) {
    const [tx, err] = this.active.Get(id, `for ${statement}`);
    return err ?? this.#conclude(tx, statement, statement);
  }

  #kill(age, reason) {
    for (const tx of this.active.GetOutdated(age, "for tx killer rollback"))
      void this.#conclude(tx, "rollback", reason);
  }

  async #conclude(tx, statement, reason) {
    const [, err] = await tx.conn.Exec(statement);
    // It may still be inside the transaction.
    if (err !== null) tx.conn.Close();
    this.#release(tx, reason);
    return err;
  }

  #release({ id, conn }, reason) {
    this.active.Unregister(id, reason);
    this.conns.Put(conn.IsClosed() ? null : conn);
  }
}
