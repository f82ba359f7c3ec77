// Watches a `pg.Pool` for the first moment at which one of the five differences in docs/postgres.md applies.
import pg from "pg";

const REFUSALS = ["28P01", "3D000"];
const isBusy = (client) => client.readyForQuery === false || client._queryQueue.length > 0;

/** Returns `{ at, kind }`, which is filled in as the pool runs. */
export function watchForDifference(pool, first = { at: Infinity }) {
  const found = (kind) => first.at === Infinity && Object.assign(first, { at: performance.now(), kind });
  const timeout = pool.options.connectionTimeoutMillis ?? 0;
  const [lent, releasedAt, timedOut] = [new Set(), new Map(), new Set()];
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
      if (!releasedAt.has(this)) failed(this, !this._queryable);
      return super.end(() => [leaving--, done()]);
    }
    query(text, ...rest) {
      const { query_timeout: limit } = pool.options;
      if (limit) setTimeout(() => isBusy(this) && timedOut.add(this), limit - 1);
      return super.query(text, ...rest);
    }
  };
  pool.on("connect", () => (hasConnected = true)).on("acquire", (client) => lent.add(client));
  pool.on("release", (error, client) => {
    if (timedOut.has(client)) found(3);
    else if (!error && (isBusy(client) || client.getTransactionStatus() !== "I")) found(2);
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
    if (this.waitingCount > 0 || [...unwanted].some(isOpening)) found(5);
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
