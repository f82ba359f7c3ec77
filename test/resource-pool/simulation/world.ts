// A pool, the user code around it, and what the server behind it would see. Whatever breaks an invariant
// at the moment it happens is noted in `problems`: an exception here would be swallowed by the pool.
import { LaterVitess } from "../../../src/go/later-vitess.js";
import { ResourcePool } from "../../../src/index.js";
import { EXTRAS, REFUSED } from "../../../src/internal/extras.js";
import { Max } from "../../../src/pg/max.js";
import { OwnClientPolicy } from "../../../src/pg/own-client-policy.js";
import { Bounds } from "./bounds.js";
import { WrongGuesses } from "./guesses.js";

export const MAX_CAP = 5;
export const FAULT = new Error("planted fault");

const EVENTS = "create createError checkError destroy destroyError get put timeout leak resize close".split(
  " ",
);

const REVOCATIONS = ["loanTimeout", "loanSignal", "evict", "close"];

/** Creates in one step, in which no more than one timer's worth of time passes, beyond one for each call. */
const FLOOD = 8 * MAX_CAP;

export class World {
  problems = [];
  /** One for each run of the factory, whether or not it has finished. */
  connections = [];
  /** Functions that end a piece of user code which is hanging. */
  hung = [];
  loans = new Set();
  /** Loans that the pool has revoked, and that their holders have yet to return; and those that they have. */
  revoked = new Set();
  returnedLate = [];
  endedLeases = [];
  calls = [];
  /** When each `close` with `force` stops waiting. */
  forcings = [];
  wrongGuesses = new WrongGuesses(this);
  controllers = [new AbortController()];
  refreshes = 0;
  closeEvents = 0;
  /** What the metric `pools_ts.rejections` would add up to. */
  refused = 0;
  /** Pending calls of `tryGet`. */
  tries = 0;
  /** How many more creates this step may make. */
  allowance = Infinity;

  constructor({ options, faults, habit, listens }, reenter) {
    this.listens = listens;
    // Only a listener can tell a revoked loan from a resource that is closed while lent.
    this.revokes = listens && (options.loanTimeout ?? options.maxFailures) !== undefined;
    this.faults = faults.toReversed();
    this.habit = habit;
    this.reenter = reenter;
    /** The most connections that the server may see: the capacity, or a former one until a shrink resolves. */
    this.ceiling = options.capacity;
    this.options = {
      ...options,
      creation: options.extras === "pg" ? "background" : options.creation,
      loanTimeout: this.revokes ? options.loanTimeout : undefined,
      keepAlive: options.validate && options.keepAlive,
      lifetimeJitter: options.maxLifetime && options.lifetimeJitter,
      close: (connection) => this.close(connection),
      kill: options.kill && ((connection) => this.kill(connection)),
      validate: options.validate && ((connection) => this.hook("validate", connection, false)),
      reset: options.reset && ((connection) => this.hook("reset", connection)),
      retryCreate: options.retryCreate && (() => this.misbehave("retryCreate", (ok) => ok)),
    };
    this.bounds = new Bounds(this);
    this.pool = this.makePool();
    if (listens) this.listen();
  }

  listen() {
    this.pool.on("create", (connection) => (connection.admittedAt = performance.now()));
    // A `use` holds its resource for a microtask or two after its work has ended.
    this.pool.on("put", (connection) => connection && (connection.lent = false));
    this.pool.on("get", (connection, _, key) => this.lent(connection, key));
    this.pool.on("close", () => this.closeEvents++);
    this.pool.on(REFUSED, (_, count) => (this.refused += count));
    this.pool.on("destroy", (connection, reason) => {
      if (connection.lent || connection.closedByHand) this.wrongGuesses.revokedAt = performance.now();
      if (connection.lent) this.revoke(connection, reason);
      else if (connection.closedByHand) this.revokeWrongly(connection, reason);
    });
    for (const event of EVENTS) this.pool.on(event, () => this.listener());
  }

  /** The pool took the return without a name that ended this loan for another's, or cannot rule that out. */
  revokeWrongly(connection, reason) {
    this.require(this.revokes && REVOCATIONS.includes(reason) && !connection.isRevoked, "closed twice");
    Object.assign(connection, { closes: 0, isRevoked: true });
    this.wrongGuesses.add();
  }

  revoke(connection, reason) {
    this.require(this.revokes && REVOCATIONS.includes(reason), "closed while lent");
    const loan = [...this.loans].find((it) => it.connection === connection);
    const isDue = {
      loanSignal: loan?.loanSignal?.aborted,
      loanTimeout: !(performance.now() < loan?.limitAt),
    };
    this.require(
      loan === undefined || (reason in isDue ? isDue[reason] : true),
      `revoked early, for ${reason}`,
    );
    Object.assign(connection, { lent: false, isRevoked: true });
    for (const loan of this.loans)
      if (loan.connection === connection && this.loans.delete(loan)) this.revoked.add(loan);
  }

  makePool() {
    const { extras, ...options } = this.options;
    return new ResourcePool(({ signal }) => this.create(signal), {
      ...options,
      maxCap: MAX_CAP,
      [EXTRAS]: this.extras()[extras],
    });
  }

  /** What pools-ts/go and pools-ts/pg hand the core. */
  extras() {
    const call = { logWait: () => this.listener(), refreshCheck: null, prefillParallelism: 0 };
    const later = (given) => ({
      abortsWithCaller: true,
      extension: (parts) => new LaterVitess(parts, { ...call, ...given }),
    });
    const connects = {
      overdueAfter: 15,
      open: ({ signal }) => this.create(signal),
      shouldRetry: () => this.options.retryCreate?.(),
      isLikelyServed: () => this.pool?.stats().checking > 0,
    };
    return {
      today: later({}),
      prefill: later({ prefillParallelism: 2 }),
      pg: { policy: (parts) => new OwnClientPolicy(parts, { ...connects, max: new Max(parts, () => 1) }) },
    };
  }

  /** Whether it replaces what expires, as Vitess has since 2019. */
  get replacesInTurn() {
    return ["today", "prefill"].includes(this.options.extras);
  }

  /** Whether the pool creates for nobody in particular. */
  get createsForQueue() {
    return this.options.creation === "background" && this.options.extras !== "pg";
  }

  /** The arguments that lead a call which borrows. */
  keyArguments() {
    return [];
  }

  /** Each part of the pool that has a queue of its own, as its statistics. */
  queues() {
    return [this.pool.stats()];
  }

  refresh() {
    this.refreshes++;
    this.pool.refresh();
  }

  isOutdated(connection) {
    return connection.refreshes !== this.refreshes;
  }

  beginStep() {
    this.bounds.beginStep();
    // The longest tick is twelve of the shortest idle timeouts, after each of which every slot may be refilled.
    const replacements = this.replacesInTurn ? 12 * MAX_CAP : 0;
    this.allowance = FLOOD + replacements + 2 * this.calls.filter(({ settled }) => !settled).length;
  }

  require(condition, problem) {
    if (!condition) this.problems.push(problem);
  }

  /** Acts out the next fault. `finish(ok)` is called when the user code ends, and gives its result. */
  misbehave(kind, finish, wrong) {
    const [fault, n] = this.habit?.[0] === kind ? [this.habit[1]] : (this.faults.pop() ?? ["return"]);
    if (fault === "reenter") this.reenter(n);
    const end = (ok) => {
      const result = finish(ok);
      if (!ok) throw FAULT;
      return result;
    };
    if (fault === "wrong") return finish(false) ?? wrong;
    if (fault === "hang")
      return new Promise((wake) => this.hung.push(Object.assign(wake, { kind }))).then(end);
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

  create(signal, key) {
    const connection = Object.assign(this.connect(), { key });
    this.checkServer();
    this.bounds.createBegan(connection, signal);
    if (--this.allowance < 0) {
      this.problems.push("the pool floods its server");
      this.habit = null;
    }
    const { maxConcurrentCreates = Infinity } = this.options;
    this.require(this.pool.stats(key).creating <= maxConcurrentCreates, "too many factories at once");
    return this.misbehave(
      "create",
      (ok) => {
        connection.failed = connection.gone = !ok;
        const isLate = signal.reason?.code === "POOL_CREATE_TIMEOUT";
        if (!isLate) this.bounds.createEnded(connection, ok);
        // A signal that had aborted before keeps its first reason.
        const mayBeLate =
          isLate || (signal.aborted && performance.now() >= connection.begunAt + this.options.createTimeout);
        if (!this.listens && ok && !mayBeLate) connection.admittedAt = performance.now();
        return ok ? connection : undefined;
      },
      "no resource",
    );
  }

  hook(kind, connection, wrong) {
    this.require(
      !connection.lent && connection.closes + connection.hooks === 0,
      "checked one that is not free",
    );
    connection.hooks++;
    return this.misbehave(kind, () => void connection.hooks--, wrong);
  }

  close(connection) {
    this.require(!connection.lent, "closed while lent");
    this.require(connection.closes++ === 0, "closed twice");
    connection.closingAt = performance.now();
    this.bounds.closeBegan();
    this.require(!this.options.kill || !connection.isRevoked, "closed a revoked one, which kill should end");
    return this.misbehave("close", () => void (connection.gone = true));
  }

  kill(connection) {
    this.require(!connection.lent && !connection.isKilled, "killed twice, or while lent");
    this.require(connection.closes === (connection.isRevoked ? 0 : 1), "killed without cause");
    Object.assign(connection, { isKilled: true, gone: false, closes: 1, closingAt: performance.now() });
    this.bounds.closeBegan();
    return this.misbehave("kill", () => void (connection.gone = true));
  }

  lent(connection, key) {
    const { maxUses = Infinity, maxLifetime = Infinity } = this.options;
    this.require(!connection.lent, "lent twice");
    this.require(connection.closes + connection.hooks === 0, "lent while being closed or checked");
    this.require(connection.uses < maxUses, "lent past maxUses");
    this.require(connection.key === key, "lent under the wrong key");
    // Without a listener a loan is seen some microtasks late, when time or user code may have retired its resource.
    // With Go's policy, and from `tryGet`, a caller gets the resource made for it, whatever has happened since.
    const isOwn = !this.listens || (connection.uses === 0 && (!this.createsForQueue || this.tries > 0));
    this.require(isOwn || !this.isOutdated(connection), "lent after a refresh");
    this.require(isOwn || !connection.evicted, "lent after it was evicted");
    // As in Vitess, expired resources are lent while they wait their turn to be replaced.
    this.require(
      !this.listens ||
        this.replacesInTurn ||
        connection.uses === 0 ||
        performance.now() - connection.admittedAt <= maxLifetime,
      "lent too old",
    );
    this.bounds.lent(key);
    connection.uses++;
    connection.lent = true;
  }

  /** For a caller who only needs to be served. */
  useAndEnd(lease, [key]) {
    if (!this.listens) this.lent(lease.resource, key);
    lease.resource.lent = false;
    lease.release();
  }

  /** What the server sees, less the one exception in docs/production.md: a create or close that outlived its timeout. */
  get open() {
    const { createTimeout = Infinity, closeTimeout = Infinity } = this.options;
    const now = performance.now();
    return this.connections.filter(
      ({ gone, begunAt, admittedAt, closingAt = Infinity }) =>
        !gone &&
        !(admittedAt === undefined && now >= begunAt + createTimeout) &&
        !(now >= closingAt + closeTimeout),
    );
  }

  checkServer() {
    this.require(
      this.open.length <= this.ceiling + this.wrongGuesses.count,
      "the server sees more than capacity",
    );
  }
}
