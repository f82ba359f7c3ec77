// Transactions that span several requests, as a Vitess tablet keeps them: each holds a connection, is
// found by id, and is rolled back if its client goes quiet.
import { IDPool, Numbered } from "pools-ts";

export class Transactions {
  active = new Numbered();
  #ids = new IDPool();
  #pool;
  #killer;

  constructor(pool, idleTimeout) {
    this.#pool = pool;
    this.#killer = setInterval(() => {
      for (const transaction of this.active.getIdle(idleTimeout, "for rollback")) {
        this.#end(transaction, "rollback", "idle for too long").catch(console.error);
      }
    }, idleTimeout / 5);
  }

  async begin() {
    const connection = await this.#pool.get();
    const id = this.#ids.get();
    this.active.register(id, { id, connection });
    await this.execute(id, "begin");
    return id;
  }

  async execute(id, statement) {
    const { connection } = this.active.get(id, "for query");
    try {
      return await connection.execute(statement);
    } finally {
      this.active.put(id);
    }
  }

  async commit(id) {
    await this.#end(this.active.get(id, "for commit"), "commit", "committed");
  }

  async close() {
    await this.active.waitForEmpty({ timeout: 10_000 });
    clearInterval(this.#killer);
  }

  async #end({ id, connection }, statement, reason) {
    try {
      await connection.execute(statement);
      this.#pool.put(connection);
    } catch (error) {
      // It may still be inside the transaction.
      this.#pool.discard(connection);
      throw error;
    } finally {
      this.active.unregister(id, reason);
      this.#ids.put(id);
    }
  }
}
