// A pool, the user code around it, and what the server behind it would see. Whatever breaks the contract
// at the moment it happens is noted in `problems`: an exception here would be swallowed by the pool.
import { ResourcePool } from "../../../src/index.js";

export const MAX_CAP = 5;
export const FAULT = new Error("planted fault");

const EVENTS = "create createError destroy destroyError get put timeout leak resize close".split(" ");

export class World {
  problems = [];
  /** One for each run of the factory, whether or not it has finished. */
  connections = [];
  /** Functions that end a piece of user code which is hanging. */
  hung = [];
  loans = new Set();
  endedLeases = [];
  calls = [];
  controllers = [new AbortController()];
  refreshes = 0;
  closeEvents = 0;

  constructor({ options, faults }, reenter) {
    this.faults = faults.toReversed();
    this.reenter = reenter;
    /** The most connections that the server may see: the capacity, or a former one until a shrink resolves. */
    this.ceiling = options.capacity;
    this.options = {
      ...options,
      maxCap: MAX_CAP,
      keepAlive: options.validate && options.keepAlive,
      lifetimeJitter: options.maxLifetime && options.lifetimeJitter,
      close: (connection) => this.close(connection),
      validate: options.validate && ((connection) => this.hook(connection, false)),
      reset: options.reset && ((connection) => this.hook(connection, undefined)),
    };
    this.pool = new ResourcePool(() => this.create(), this.options);
    this.pool.on("create", (connection) => (connection.admittedAt = performance.now()));
    // A `use` holds its resource for a microtask or two after its work has ended.
    this.pool.on("put", (connection) => connection && (connection.lent = false));
    this.pool.on("get", (connection) => this.lent(connection));
    this.pool.on("close", () => this.closeEvents++);
    for (const event of EVENTS) this.pool.on(event, () => this.listener());
  }

  require(condition, problem) {
    if (!condition) this.problems.push(problem);
  }

  /** Acts out the next fault. `finish(ok)` is called when the user code ends, and gives its result. */
  misbehave(finish, wrong) {
    const [fault, n] = this.faults.pop() ?? ["return"];
    if (fault === "reenter") this.reenter(n);
    const end = (ok) => {
      const result = finish(ok);
      if (!ok) throw FAULT;
      return result;
    };
    if (fault === "wrong") return finish(false) ?? wrong;
    if (fault === "hang") return new Promise((wake) => this.hung.push(wake)).then(end);
    if (fault === "resolve" || fault === "reject") return Promise.resolve(fault === "resolve").then(end);
    return end(fault !== "throw");
  }

  listener() {
    const [fault, n] = this.faults.at(-1) ?? [];
    if (n % 3 !== 0 || (fault !== "reenter" && fault !== "throw")) return;
    this.faults.pop();
    if (fault === "throw") throw FAULT;
    this.reenter(n / 3);
  }

  connect() {
    const connection = {
      begunAt: performance.now(),
      refreshes: this.refreshes,
      uses: 0,
      closes: 0,
      hooks: 0,
    };
    this.connections.push(connection);
    return connection;
  }

  create() {
    const connection = this.connect();
    this.checkServer();
    const { creating } = this.pool.stats();
    this.require(creating <= (this.options.maxConcurrentCreates ?? Infinity), "too many factories at once");
    return this.misbehave((ok) => {
      connection.failed = connection.gone = !ok;
      return ok ? connection : undefined;
    }, "no resource");
  }

  hook(connection, wrong) {
    this.require(
      !connection.lent && connection.closes + connection.hooks === 0,
      "checked one that is not free",
    );
    connection.hooks++;
    return this.misbehave(() => void connection.hooks--, wrong);
  }

  close(connection) {
    this.require(!connection.lent, "closed while lent");
    this.require(connection.closes++ === 0, "closed twice");
    connection.closingAt = performance.now();
    return this.misbehave(() => void (connection.gone = true));
  }

  lent(connection) {
    const { maxUses = Infinity, maxLifetime = Infinity } = this.options;
    this.require(!connection.lent, "lent twice");
    this.require(connection.closes + connection.hooks === 0, "lent while being closed or checked");
    this.require(connection.uses < maxUses, "lent past maxUses");
    this.require(connection.uses === 0 || connection.refreshes === this.refreshes, "lent after a refresh");
    this.require(
      connection.uses === 0 || performance.now() - connection.admittedAt <= maxLifetime,
      "lent too old",
    );
    connection.uses++;
    connection.lent = true;
  }

  /** What the server sees, less the contract's one exception: a create or close that outlived its timeout. */
  get open() {
    const { createTimeout = Infinity, closeTimeout = Infinity } = this.options;
    const now = performance.now();
    return this.connections.filter(
      ({ gone, begunAt, admittedAt, closingAt = Infinity }) =>
        !gone &&
        !(admittedAt === undefined && now >= begunAt + createTimeout) &&
        !(now >= closingAt + closeTimeout),
    ).length;
  }

  checkServer() {
    this.require(this.open <= this.ceiling, "the server sees more than capacity");
  }
}
