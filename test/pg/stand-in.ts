// A PostgreSQL in virtual time. The client is pg's own, on a socket that speaks just enough of the protocol.
// test/integration/pg-stand-in.test.ts holds it against a real server.
import { EventEmitter } from "node:events";
import pg from "pg";

const message = (type, body) => {
  const head = Buffer.from(`${type}....`);
  head.writeInt32BE(4 + Buffer.byteLength(body), 1);
  return Buffer.concat([head, Buffer.from(body)]);
};
const failure = (code, severity = "ERROR") => message("E", `S${severity}\0C${code}\0Merror ${code}\0\0`);
const systemError = (code) => Object.assign(new Error(`connect ${code}`), { code });

const CANCEL_REQUEST = 80_877_102;

/** How long the kernel tries a connect that gets no answer. */
export const TCP_TIMEOUT = 20_000;

/** The queries that it knows, as a real server would be sent them. Any other succeeds. */
export const SQL = {
  sleep: (ms) => `select pg_sleep(${ms / 1000})`,
  fail: "select 1 / 0",
  die: "select pg_terminate_backend(pg_backend_pid())",
  readOnly: "set default_transaction_read_only = on",
  write: "insert into writes select count(*) from writes",
  /** After this the socket is silent. */
  hang: "select 'silence'",
};

class Socket extends EventEmitter {
  writable = true;
  isSilent = false;
  isReferenced = true;
  #status = "I";
  #isReadOnly = false;
  #hasStarted = false;
  #number;
  #server;

  constructor(server) {
    super();
    this.#server = server;
  }

  setNoDelay() {}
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
    else if (type === "Q") this.#run(data.toString("utf8", 5, data.length - 1));
  }

  end() {
    if (!this.isSilent) this.#later(this.#server.goodbyeTime, () => this.destroy());
  }

  destroy(error) {
    if (!this.writable) return;
    this.writable = false;
    this.#server.open.delete(this);
    if (error) process.nextTick(() => this.emit("error", error));
    this.#server.defer(() => this.emit("close"));
  }

  terminate(code = "57P01") {
    this.emit("data", failure(code, "FATAL"));
    this.#server.open.delete(this);
    this.#later(1, () => this.destroy());
    this.isSilent = true;
  }

  #cancel(processID) {
    this.#server.cancels.push(processID);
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
    this.#answer(0, Buffer.concat([message("R", "\0\0\0\0"), message("K", key)]));
  }

  #run(text) {
    if (text === SQL.hang) return void (this.isSilent = true);
    if (text === SQL.die) return this.#later(1, () => this.terminate());
    const code =
      this.#status === "E"
        ? "25P02"
        : text === SQL.fail
          ? "22012"
          : text === SQL.write && this.#isReadOnly && "25006";
    const ends = ["commit", "rollback"].includes(text);
    if (ends || text === "begin") this.#status = ends ? "I" : "T";
    else if (code && this.#status === "T") this.#status = "E";
    if (text === SQL.readOnly) this.#isReadOnly = true;
    const [, seconds = 0.001] = /pg_sleep\((.*)\)/.exec(text) ?? [];
    this.#answer(seconds * 1000, code && !ends ? failure(code) : message("C", "SELECT 0\0"));
  }

  #answer(ms, first) {
    this.#later(
      ms,
      () => this.isSilent || this.emit("data", Buffer.concat([first, message("Z", this.#status)])),
    );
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
    for (const socket of [...this.open]) socket.destroy();
  }

  silenceAll() {
    for (const socket of this.open) socket.isSilent = true;
  }
}
