// A PostgreSQL in virtual time. The client is pg's own, on a socket that speaks just enough of the protocol.
// test/integration/pg-stand-in.test.ts holds it against a real server.
import { EventEmitter } from "node:events";
import pg from "pg";
import { Backend, failure, message } from "./backend.js";

export { SQL } from "./backend.js";

const systemError = (code) => Object.assign(new Error(`connect ${code}`), { code });

const CANCEL_REQUEST = 80_877_102;

/** How long the kernel tries a connect that gets no answer. */
export const TCP_TIMEOUT = 20_000;

class Socket extends EventEmitter {
  writable = true;
  isSilent = false;
  isReferenced = true;
  /** Whether the server or the network has ended it, or has fallen silent on it. */
  isStruck = false;
  backend;
  #hasStarted = false;
  #number;
  #server;

  constructor(server) {
    super();
    this.#server = server;
    this.backend = new Backend(server, {
      send: (bytes) => this.writable && !this.isSilent && !this.isPaused && this.emit("data", bytes),
      silence: () => (this.isSilent = this.isStruck = true),
      terminate: () => this.terminate(),
    });
  }

  setNoDelay() {}
  pause = () => (this.isPaused = true);
  ref = () => (this.isReferenced = true);
  unref = () => (this.isReferenced = false);

  connect(port, host) {
    this.address = [port, host];
    this.#server.sockets.push(this);
    const { state, connectTime } = this.#server;
    this.#number = ++this.#server.connects;
    if (state === "hang") this.#later(TCP_TIMEOUT, () => this.destroy(systemError("ETIMEDOUT")));
    else if (state === "down") this.#later(connectTime, () => this.destroy(systemError("ECONNREFUSED")));
    else this.#later(connectTime, () => this.emit("connect"));
  }

  write(data, done) {
    if (done) process.nextTick(done);
    if (this.isSilent) return;
    const type = String.fromCharCode(data[0]);
    if (data.length === 16 && data.readInt32BE(4) === CANCEL_REQUEST) this.#cancel(data.readInt32BE(8));
    else if (!this.#hasStarted) this.#start();
    else if (type === "p") this.#admit();
    else if (this.writable) this.backend.receive(data);
  }

  end() {
    if (!this.isSilent) this.#later(this.#server.goodbyeTime, () => this.destroy());
  }

  destroy(error) {
    if (!this.writable) return;
    this.writable = false;
    this.backend.disconnect(false);
    this.#server.open.delete(this);
    if (error) process.nextTick(() => this.emit("error", error));
    this.#server.defer(() => this.emit("close"));
  }

  terminate(code = "57P01") {
    if (!this.writable) return;
    this.isStruck = true;
    this.backend.disconnect(true);
    this.emit("data", failure(code, "FATAL"));
    this.#server.open.delete(this);
    this.#later(1, () => this.destroy());
    this.isSilent = true;
  }

  #cancel(processID) {
    this.#server.cancels.push(processID);
    this.#server.sockets[processID - 1].backend.cancel();
    this.destroy();
  }

  #start() {
    this.#hasStarted = true;
    if (this.#server.asksPassword) this.#later(0, () => this.emit("data", message("R", "\0\0\0\x03")));
    else this.#admit();
  }

  #admit() {
    const { state, open, limit } = this.#server;
    if (/^\d/.test(state)) return this.#later(0, () => this.terminate(state));
    if (open.size >= limit) return this.#later(0, () => this.terminate("53300"));
    open.add(this);
    const key = Buffer.alloc(8);
    key.writeInt32BE(this.#number);
    const greeting = [message("R", "\0\0\0\0"), message("K", key), message("Z", "I")];
    this.#later(0, () => this.isSilent || this.emit("data", Buffer.concat(greeting)));
  }

  #later(ms, act) {
    const run = () => this.writable && act();
    if (ms === 0) process.nextTick(run);
    else setTimeout(run, ms);
  }
}

export class StandIn {
  /** "up", "down", "hang", or the SQLSTATE with which it refuses a login. */
  state = "up";
  connectTime = 10;
  goodbyeTime = 1;
  /** How a socket that is destroyed waits to say so. */
  defer = (emit) => setImmediate(emit);
  limit = Infinity;
  /** The process id in each request to cancel a query. */
  cancels = [];
  /** The ids that have been committed to `writes`. */
  table = [];
  onQuery = () => {};
  asksPassword = false;
  connects = 0;
  /** All that have ever tried to connect. */
  sockets = [];
  open = new Set();

  constructor() {
    const stream = () => new Socket(this);
    this.Client = class extends pg.Client {
      constructor(config) {
        super({ ...config, password: config?.password, ssl: false, stream });
      }
    };
  }

  killAll() {
    for (const socket of [...this.open]) Object.assign(socket, { isStruck: true }).destroy();
  }

  silenceAll() {
    for (const socket of this.open) socket.isSilent = socket.isStruck = true;
  }
}
