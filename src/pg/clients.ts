import type { PoolClient } from "pg";
import { createPool, type DestroyReason, type ResourcePool, type WaitOptions } from "../index.js";
import { checkOptionalFunction } from "../internal/checks.js";
import { readClock } from "../internal/clock.js";
import { Deadlines } from "../internal/deadlines.js";
import { type Extras, EXTRAS } from "../internal/extras.js";
import { warn } from "../internal/host.js";
import { readTimeout, toPoolOptions } from "./config.js";
import { Connector } from "./connector.js";
import { Contexts } from "./contexts.js";
import { fromGet, hasCode, releasedTwiceError } from "./errors.js";
import { isLikelyServed } from "./outlook.js";
import type { Owner } from "./owner.js";
import type { Session } from "./session.js";

const REMOVALS: Partial<Record<DestroyReason, string>> = {
  uses: "remove expended client",
  lifetime: "remove expired client",
  idle: "remove idle client",
};

/** How long an ended pool waits for the queries of a released client. A COMMIT takes far less, and pg waits for none. */
const LAST_QUERIES_MS = 5000;

/** The clients of a `Pool`: how each is lent and taken back. */
export class Clients {
  readonly native: ResourcePool<PoolClient>;
  readonly #sessions = new Map<PoolClient, Session>();
  readonly #contexts = new Contexts();
  readonly #deadlines = new Deadlines();
  readonly #connector: Connector;
  readonly #owner: Owner;
  readonly #maxLifetime: number;
  #isProbing = false;
  #hasWarned = false;

  constructor(owner: Owner) {
    const options = toPoolOptions(owner.config());
    const timeout = readTimeout(owner.config());
    const close = checkOptionalFunction("close", options.close);
    const keepAlive = options.keepAlive || Infinity;
    const connector = (this.#connector = new Connector(owner, timeout, this.#deadlines));
    // Without a timeout, callers who sat out a restart might wait for good.
    const sitsOut =
      checkOptionalFunction("retryCreate", options.retryCreate) ??
      ((error: unknown) => timeout > 0 && connector.hasConnected && this.#mayPass(error));
    const extras: Extras<PoolClient> = { failsOneByOne: true, nearlyReady: () => connector.inHooks };
    this.#owner = owner;
    this.#maxLifetime = options.maxLifetime || Infinity;
    this.native = createPool(({ signal }) => this.#contexts.run(() => this.#open(signal)), {
      // A loan costs no round trip, as in pg. A probe or a keep-alive that made none would prove nothing.
      validate: (client, { idleTime }) =>
        this.#sessions.get(client)?.isAlive === true &&
        ((!this.#isProbing && idleTime < keepAlive) || client.query("select 1")),
      ...options,
      retryCreate: (error) => isLikelyServed(this.#sessions.values()) || sitsOut(error),
      close: (client) => this.#close(client, close),
      ...{ [EXTRAS]: extras },
    });
    this.native.on("createError", (error) => owner.log("client failed to connect", error));
    this.native.on("destroy", (_, reason) => owner.log(REMOVALS[reason] ?? "remove client"));
    this.native.on("destroyError", (_, client) => this.#sessions.get(client)?.sever());
  }

  /** Clients that have outlived their lifetime, and will be closed when they come back. */
  get expired(): number {
    const bornBefore = readClock() - this.#maxLifetime;
    return [...this.#sessions.values()].filter(({ isLent, readyAt }) => isLent && readyAt <= bornBefore)
      .length;
  }

  /** `probe` checks an idle client before it returns, if there is one. */
  probe(options?: WaitOptions): Promise<void> {
    this.#isProbing = true;
    const probed = this.native.probe(options);
    this.#isProbing = false;
    return probed;
  }

  /** Calls one of the two, in the caller's context. */
  borrow(served: (client: PoolClient) => void, failed: (error: unknown) => void): void {
    const { native } = this;
    const hadRoom = native.available > 0;
    const place = this.#contexts.enter();
    native.get().then(
      (client) => {
        this.#contexts.leave(place);
        served(this.#lend(client));
      },
      (error: unknown) => {
        this.#contexts.leave(place);
        const isConnecting = hadRoom && native.stats().active < native.capacity;
        failed(fromGet(error, isConnecting, (cause) => this.#mayPass(cause)));
      },
    );
  }

  end(): Promise<void> {
    for (const session of this.#sessions.values()) this.#boundLastQueries(session);
    return this.native.close();
  }

  #mayPass(error: unknown): boolean {
    return this.#connector.mayPass(error) || hasCode(error, "POOL_CREATE_TIMEOUT");
  }

  /** Makes a client that `native` has just lent ready for its borrower. */
  #lend(client: PoolClient): PoolClient {
    const session = this.#sessions.get(client) as Session;
    let isReleased = false;
    session.isLent = true;
    if (this.#owner.config().allowExitOnIdle === true) session.keepAlive(true);
    client.release = (error) => {
      if (isReleased) throw releasedTwiceError();
      isReleased = true;
      // One that has died has given up its slot already.
      const hasSlot = session.isLent;
      session.isLent = false;
      this.#owner.announce("release", error, client);
      if (hasSlot) this.#release(session, Boolean(error));
    };
    this.#owner.announce("acquire", client);
    if (!session.isAlive) this.#lost(session, undefined);
    return client;
  }

  #release(session: Session, isBroken: boolean): void {
    if (isBroken) return this.native.discard(session.client);
    // The loan lasts until then, so that neither `end` nor a lifetime cuts a pending COMMIT short.
    session.whenSettled(() => this.#takeBack(session));
    if (this.native.isClosed) this.#boundLastQueries(session);
  }

  #boundLastQueries(session: Session): void {
    if (!session.isSettling) return;
    session.lastCall ??= this.#deadlines.add(readClock() + LAST_QUERIES_MS, {
      expire: () => session.giveUp(),
    });
  }

  #takeBack(session: Session): void {
    const { client } = session;
    const { allowOpenTransactions, allowExitOnIdle } = this.#owner.config();
    this.#deadlines.cancel(session.lastCall);
    session.lastCall = null;
    const answers = session.isAlive && !session.hasTimedOut;
    const isLeftOpen = answers && allowOpenTransactions !== true && session.isInTransaction;
    if (answers && !isLeftOpen && !session.isReadOnly) {
      if (allowExitOnIdle === true) session.keepAlive(false);
      session.returnedAt = readClock();
      session.busySince = Infinity;
      return this.native.put(client);
    }
    this.native.discard(client);
    if (isLeftOpen && !this.#owner.announce("openTransaction", client)) this.#warnOfTransaction();
  }

  #warnOfTransaction(): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    warn(
      "A pg client was released inside a transaction, so the pool closed it and the transaction was rolled " +
        'back. Send COMMIT or ROLLBACK before release(). Listen for "openTransaction" to hear of each case.',
      "POOLS_TS_OPEN_TRANSACTION",
    );
  }

  async #open(signal: AbortSignal): Promise<PoolClient> {
    const session = await this.#connector.open(signal, (lost, error) => this.#lost(lost, error));
    session.readyAt = readClock();
    if (this.#owner.config().allowExitOnIdle === true) session.keepAlive(false);
    this.#sessions.set(session.client, session);
    return session.client;
  }

  #lost(session: Session, error: Error | undefined): void {
    const { client } = session;
    const wasInService = this.native.evict(client);
    if (session.isLent) {
      if (error !== undefined) this.#owner.log("lent client lost its connection", error);
      // Its borrower may never release it, but first hears of the error with the counts that pg would show.
      return void setImmediate(() => this.#freeSlot(session));
    }
    if (!wasInService || error === undefined) return;
    // Hidden, so that logging the error does not print the client with its settings.
    Reflect.defineProperty(Object(error) as object, "client", {
      value: client,
      configurable: true,
      writable: true,
    });
    this.#owner.announce("error", error, client);
  }

  #freeSlot(dead: Session): void {
    if (!dead.isLent) return;
    dead.isLent = false;
    this.native.discard(dead.client);
  }

  async #close(client: PoolClient, close: ((client: PoolClient) => unknown) | undefined): Promise<void> {
    const session = this.#sessions.get(client);
    try {
      if (close !== undefined) await close(client);
    } finally {
      if (session !== undefined) await this.#connector.close(session);
      this.#sessions.delete(client);
    }
  }
}
