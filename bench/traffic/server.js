import { sleep } from "./clock.js";

export const forever = () => new Promise(() => {});

export const draw = (time) => (typeof time === "function" ? time() : time);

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

  /** Given a key, says how its next connect goes: "hang", "refuse", its milliseconds, or nothing for as usual. */
  fate = () => undefined;

  /** Set for a server whose connects take longer the more of them run. */
  handshake = undefined;

  /** `connectTime` is milliseconds, or a function that draws them. */
  constructor(connectTime) {
    this.connectTime = connectTime;
  }

  connect = async (key) => {
    this.connects++;
    const fate = this.open.size >= this.limit ? (this.hangs ? "hang" : "refuse") : this.fate(key);
    if (typeof fate === "string") {
      await (fate === "hang" ? forever() : sleep(draw(this.connectTime)));
      throw new Error("refused");
    }
    const connection = { key, isAlive: true, isSilent: false, onDeath() {} };
    this.mostOpen = Math.max(this.mostOpen, this.open.add(connection).size);
    await (this.handshake?.() ?? sleep(fate ?? draw(this.connectTime)));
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
