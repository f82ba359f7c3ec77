// Watches a `pg.Pool` for the first moment at which one of the five differences in docs/postgres.md applies.
import pg from "pg";

const REFUSALS = ["28P01", "3D000"];
export const countPending = (client) =>
  client._queryQueue.length + client._sentQueryQueue.length + Number(Boolean(client._activeQuery));
const isBusy = (client) => client.readyForQuery === false || countPending(client) > 0;

/** Returns `{ at, kind }`, which is filled in as the pool runs. A `PatientPool` has most of the fifth already. */
export function watchForDifference(pool, first = { at: Infinity }) {
  const isPatient = pool instanceof PatientPool;
  const found = (kind) => first.at === Infinity && Object.assign(first, { at: performance.now(), kind });
  const timeout = pool.options.connectionTimeoutMillis ?? 0;
  const [lent, releasedAt, timedOut] = [new Set(), new Map(), new Set()];
  const [brokenAtRelease, dying] = [new Set(), new Set()];
  let [hasConnected, leaving] = [false, 0];

  const failed = (client, passes) => {
    const others = pool._clients.filter(
      (other) => other !== client && (lent.has(other) || releasedAt.has(other)) && other._queryable,
    );
    const isLikely = others.some(
      (other) => isBusy(other) || performance.now() - releasedAt.get(other) < 1000,
    );
    if (isLikely || (passes && timeout > 0 && hasConnected)) found(1);
  };
  const { Client } = pool;
  pool.Client = class extends Client {
    connect(done) {
      let isConnecting = true;
      const startedAt = performance.now();
      const watch = () => {
        if (!isConnecting) return;
        if (hasConnected) found(1);
        else pool.once("connect", watch);
      };
      this.connection.on("errorMessage", ({ severity }) => severity === "FATAL" && dying.add(this));
      setTimeout(watch, Math.min(1000, timeout / 2 || Infinity) - 1);
      super.connect((error) => {
        isConnecting = false;
        if (error)
          failed(
            this,
            !REFUSALS.includes(error.code) && performance.now() - startedAt < (timeout || Infinity),
          );
        done(error);
      });
    }
    emit(event, ...args) {
      if (event === "error" && (lent.has(this) || !releasedAt.has(this))) found(4);
      return super.emit(event, ...args);
    }
    end(done) {
      leaving++;
      if (this.connection.stream.isSilent) found(5);
      if (timedOut.has(this)) found(3);
      // Its queries would get 5 s.
      if (isBusy(this) && this._queryable && !brokenAtRelease.has(this)) found(2);
      // Its slot would be freed after 100 ms.
      if (this.pipeline && isBusy(this)) found(5);
      if (!releasedAt.has(this)) failed(this, !this._queryable);
      return super.end(() => [leaving--, done()]);
    }
    query(text, ...rest) {
      const { query_timeout: limit } = pool.options;
      if (limit) setTimeout(() => isBusy(this) && timedOut.add(this), limit - 1);
      // `pool.query` passes values and a callback.
      if (/^begin/.test(text) && rest.length === 0) began.set(this, loans.get(this));
      return super.query(text, ...rest);
    }
  };
  /** Each client's latest loan, and the loan during which a borrower of `connect` last sent it a BEGIN. */
  const [loans, began] = [new Map(), new Map()];
  pool.on("connect", () => (hasConnected = true));
  pool.on("acquire", (client) => {
    if (dying.has(client)) found(2);
    lent.add(client);
    loans.set(client, {});
  });
  pool.on("release", (error, client) => {
    const [loan, pending, isOpen] = [
      loans.get(client),
      countPending(client),
      client.getTransactionStatus() !== "I",
    ];
    const isAbandoned = isOpen && pending === 0 && began.get(client) === loan;
    const holdsCursor = !isOpen && pending === 1 && client._activeQuery?.state === "idle";
    if (error) brokenAtRelease.add(client);
    if (timedOut.has(client)) found(3);
    else if (!error && (isAbandoned || holdsCursor || dying.has(client))) found(2);
    // The caller of a `verify` that has failed hears of it after the goodbye.
    else if (error && pool.options.verify && !releasedAt.has(client) && error.code === "22012") found(5);
    lent.delete(client);
    releasedAt.set(client, performance.now());
  });
  const { newClient, end } = pool;
  const unwanted = new Set();
  const isOpening = (client) => pool._clients.includes(client) && !releasedAt.has(client);
  pool.newClient = function (pending) {
    if (this._clients.length + leaving >= this.options.max) found(5);
    // `end` does not wait for a client whose caller has timed out.
    const onTimeout = () => {
      Object.defineProperty(pending, "timedOut", { value: true });
      unwanted.add(client);
      if (this.ending && isOpening(client)) found(5);
    };
    Object.defineProperty(pending, "timedOut", { configurable: true, set: onTimeout });
    newClient.call(this, pending);
    const client = this._clients.at(-1);
  };
  pool.end = function () {
    if ((!isPatient && this.waitingCount > 0) || [...unwanted].some(isOpening)) found(5);
    return end.call(this);
  };
  return first;
}

/** `pg.Pool` with the fifth difference alone: a slot stays taken during a goodbye, and `end` serves those who wait. */
export class PatientPool extends pg.Pool {
  leaving = 0;

  _isFull() {
    return this._clients.length + this.leaving >= this.options.max;
  }

  _remove(client, then) {
    this.leaving++;
    super._remove(client, () => [this.leaving--, (then ?? this._pulseQueue).call(this)]);
  }

  _pulseQueue() {
    do this.#asIfOpen(() => super._pulseQueue());
    while (this.ending && this.waitingCount > 0 && !this._isFull());
    if (this.ending && this.waitingCount === 0) super._pulseQueue();
  }

  _release(...args) {
    if (this.waitingCount === 0) return super._release(...args);
    const { ending } = this;
    this.ending = false;
    super._release(...args);
    this.ending = ending;
    if (ending && this.waitingCount === 0) super._pulseQueue();
  }

  #asIfOpen(work) {
    const { ending } = this;
    if (ending && this.waitingCount === 0) return;
    this.ending = false;
    work();
    this.ending = ending;
  }
}
