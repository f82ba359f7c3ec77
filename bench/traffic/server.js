import { sleep } from "./clock.js";

const forever = () => new Promise(() => {});

/** What is behind a pool. A scenario changes its fields as time goes on. */
export class Server {
  /** Connects attempted. */
  connects = 0;
  open = new Set();
  mostOpen = 0;
  /** It takes no more connections than this. */
  limit = Infinity;
  /** Whether a connect beyond the limit hangs, or is refused. */
  hangs = false;

  constructor(connectTime) {
    this.connectTime = connectTime;
  }

  connect = async (key) => {
    this.connects++;
    if (this.open.size >= this.limit) {
      await (this.hangs ? forever() : sleep(this.connectTime));
      throw new Error("refused");
    }
    const connection = { key, isAlive: true, isSilent: false, onDeath() {} };
    this.mostOpen = Math.max(this.mostOpen, this.open.add(connection).size);
    await sleep(this.connectTime);
    if (!connection.isAlive) throw new Error("reset");
    return connection;
  };

  close = async (connection) => void this.open.delete(connection);

  /** Free, unless the other end has gone without a word. */
  check = (connection) => (connection.isSilent ? forever() : connection.isAlive);

  killAll() {
    for (const connection of [...this.open]) {
      this.open.delete(connection);
      connection.isAlive = false;
      connection.onDeath();
    }
  }
}
