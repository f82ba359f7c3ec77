// The processor time of `pool.query`, with pg's own client on a socket that answers at once.
import { EventEmitter } from "node:events";
import { steady } from "../steady.js";
import { POOLS } from "./postgres.js";

const READY = "Z\0\0\0\x05I";
const [LOGIN, ANSWER] = [`R\0\0\0\x08\0\0\0\0${READY}`, `C\0\0\0\x0dSELECT 0\0${READY}`].map((text) =>
  Buffer.from(text),
);

class Socket extends EventEmitter {
  writable = true;
  setNoDelay() {}
  ref() {}
  connect() {
    process.nextTick(() => this.emit("connect"));
  }
  write([type]) {
    process.nextTick(() => this.emit("data", type === 0 ? LOGIN : ANSWER));
  }
}

export async function measure({ pool: name, callers }) {
  const pool = new POOLS[name]({ user: "bench", ssl: false, stream: () => new Socket() });
  const loop = async (more) => {
    while (more()) await pool.query("select 1");
  };
  const cpuTime = ({ user, system } = process.cpuUsage()) => (user + system) / 1000;
  return steady(callers, loop, cpuTime);
}
