import type { PoolClient } from "pg";
import { createPool, type DestroyReason, type ResourcePool, type WaitOptions } from "../index.js";
import { checkOptionalFunction } from "../internal/checks.js";
import { readClock } from "../internal/clock.js";
import { type PoolConfig, toPoolOptions } from "./config.js";
import { fromConnect, releasedTwiceError, withoutInput } from "./errors.js";
import { Session } from "./session.js";

/** The `Pool`, as its clients see it. Only `newClient` may throw. */
export interface Owner {
  /** Read afresh for each client, since programs change the password in it. */
  config(): PoolConfig;
  newClient(): PoolClient;
  log(message: string, ...details: unknown[]): void;
  announce(event: string, ...args: unknown[]): void;
  leftInTransaction(client: PoolClient): void;
}

const REMOVALS: Partial<Record<DestroyReason, string>> = {
  uses: "remove expended client",
  lifetime: "remove expired client",
  idle: "remove idle client",
};

/** The life of each client of a `Pool`: how it is connected, lent, taken back and closed. */
export class Clients {
  readonly native: ResourcePool<PoolClient>;
  readonly #sessions = new Map<PoolClient, Session>();
  readonly #owner: Owner;
  readonly #maxLifetime: number;
  #isProbing = false;

  constructor(owner: Owner) {
    const options = toPoolOptions(owner.config());
    const close = checkOptionalFunction("close", options.close);
    const keepAlive = options.keepAlive || Infinity;
    this.#owner = owner;
    this.#maxLifetime = options.maxLifetime || Infinity;
    this.native = createPool(({ signal }) => this.#open(signal), {
      // A loan costs no round trip, as in pg. A probe or a keep-alive that made none would prove nothing.
      validate: (client, { idleTime }) =>
        this.#sessions.get(client)?.isAlive === true &&
        ((!this.#isProbing && idleTime < keepAlive) || client.query("select 1")),
      ...options,
      close: (client) => this.#close(client, close),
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

  /** Makes a client that `native` has just lent ready for its borrower. */
  lend(client: PoolClient): PoolClient {
    const session = this.#sessions.get(client) as Session;
    let isReleased = false;
    session.isLent = true;
    if (this.#owner.config().allowExitOnIdle === true) session.keepAlive(true);
    client.release = (error) => {
      if (isReleased) throw releasedTwiceError();
      isReleased = true;
      session.isLent = false;
      this.#owner.announce("release", error, client);
      // The loan lasts until then, so that neither `end` nor a lifetime cuts a pending COMMIT short.
      if (error) this.native.discard(client);
      else session.whenSettled(() => this.#takeBack(session));
    };
    this.#owner.announce("acquire", client);
    return client;
  }

  #takeBack(session: Session): void {
    const { client, isAlive, isInTransaction } = session;
    const { allowOpenTransactions, allowExitOnIdle } = this.#owner.config();
    if (isAlive && (!isInTransaction || allowOpenTransactions === true)) {
      if (allowExitOnIdle === true) session.keepAlive(false);
      this.native.put(client);
      return;
    }
    this.native.discard(client);
    if (isAlive) this.#owner.leftInTransaction(client);
  }

  async #open(signal: AbortSignal): Promise<PoolClient> {
    const { onConnect, verify, allowExitOnIdle } = this.#owner.config();
    const session = this.#newSession();
    const { client } = session;
    let isAnnounced = false;
    signal.addEventListener("abort", () => session.sever());
    this.#owner.log("connecting new client");
    try {
      await session.connect();
      this.#owner.log("new client connected");
      await (onConnect as ((client: PoolClient) => unknown) | undefined)?.(client);
      isAnnounced = true;
      this.#owner.announce("connect", client);
      if (verify) {
        await new Promise<void>((resolve, reject) =>
          verify(client, (error) => (error ? reject(error) : resolve())),
        );
      }
      if (!session.isAlive) throw session.failure ?? new Error("Connection terminated");
    } catch (error) {
      session.sever();
      if (isAnnounced) this.#owner.announce("remove", client);
      throw fromConnect(error);
    }
    session.readyAt = readClock();
    if (allowExitOnIdle === true) session.keepAlive(false);
    this.#sessions.set(client, session);
    return client;
  }

  #newSession(): Session {
    try {
      const session: Session = new Session(this.#owner.newClient(), (error) => this.#lost(session, error));
      return session;
    } catch (error) {
      throw withoutInput(error);
    }
  }

  #lost({ client, isLent }: Session, error: Error | undefined): void {
    const wasInService = this.native.evict(client);
    if (error === undefined || !wasInService) return;
    if (isLent) {
      this.#owner.log("lent client lost its connection", error);
      return;
    }
    // Hidden, so that logging the error does not print the client with its settings.
    Reflect.defineProperty(Object(error) as object, "client", {
      value: client,
      configurable: true,
      writable: true,
    });
    this.#owner.announce("error", error, client);
  }

  async #close(client: PoolClient, close: ((client: PoolClient) => unknown) | undefined): Promise<void> {
    try {
      if (close !== undefined) await close(client);
    } finally {
      await this.#sessions.get(client)?.end();
      this.#sessions.delete(client);
      this.#owner.announce("remove", client);
    }
  }
}
