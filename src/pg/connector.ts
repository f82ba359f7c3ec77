import type { PoolClient } from "pg";
import { attempt } from "../internal/attempt.js";
import { readClock } from "../internal/clock.js";
import { Deadlines } from "../internal/deadlines.js";
import {
  connectTimeoutError,
  fromConnect,
  hasCode,
  isTransientFailure,
  terminatedError,
  withoutInput,
} from "./errors.js";
import type { Connect } from "./own-client-policy.js";
import type { Owner } from "./owner.js";
import type { Session } from "./session.js";

/** Opens a client and takes it through pg's hooks. */
export class Connector {
  hasConnected = false;
  /** The failures that a server may get over by itself. */
  readonly #transient = new WeakSet();
  readonly #deadlines = new Deadlines();
  readonly #owner: Owner;
  readonly #timeout: number;

  constructor(owner: Owner, timeout: number) {
    this.#owner = owner;
    this.#timeout = timeout;
  }

  isTransient(error: unknown): boolean {
    return this.#transient.has(error as object) || hasCode(error, "POOL_CREATE_TIMEOUT");
  }

  newClient(): PoolClient {
    try {
      return this.#owner.newClient();
    } catch (error) {
      throw withoutInput(error);
    }
  }

  /** There is no `connect` for a client that is opened for nobody in particular. */
  async open(session: Session, signal: AbortSignal, connect: Connect<PoolClient> | undefined): Promise<void> {
    const prepare = async (): Promise<void> => {
      await this.#connect(session);
      connect?.connected();
      await this.#runHooks(session, signal, connect);
    };
    // Neither a hook nor pg-native's connect ends when its client is dropped.
    await new Promise((resolve, reject) => {
      signal.addEventListener("abort", () => reject(signal.reason));
      prepare().then(resolve, reject);
    });
    this.hasConnected = true;
  }

  async #connect(session: Session): Promise<void> {
    const hasPassword = watchPassword(session.client);
    this.#owner.log("connecting new client");
    const bound = { deadlines: this.#deadlines, timeout: this.#timeout, timedOut: connectTimeoutError };
    this.#deadlines.hold();
    const outcome = await attempt(() => session.connect(), bound);
    this.#deadlines.release();
    session.hasConnected = outcome.ok;
    if (outcome.ok) return this.#owner.log("new client connected");
    const error = fromConnect(outcome.error);
    // pg-native's errors have no code, so a refused login cannot be told from a restart.
    if (hasPassword() && isTransientFailure(error) && !("native" in session.client))
      this.#transient.add(Object(error) as object);
    throw error;
  }

  /** A client whose borrower has taken another is about to be closed, so the program never hears of it. */
  async #runHooks(
    session: Session,
    signal: AbortSignal,
    connect: Connect<PoolClient> | undefined,
  ): Promise<void> {
    const { client } = session;
    const config = this.#owner.config();
    const { verify } = config;
    const borrower = connect?.terms.borrower;
    const isWanted = (): boolean => !signal.aborted && borrower?.isServed !== true;
    try {
      if (config.onConnect && isWanted())
        await (config as { onConnect(client: PoolClient): unknown }).onConnect(client);
      if (!isWanted()) return;
      session.announcedAt = readClock();
      this.#owner.announce("connect", client);
      // As in pg, a borrower has its client through `verify`, and also if it has timed out.
      if (borrower !== undefined && (verify || connect?.isWaiting !== true)) {
        session.acquiredFor = borrower;
        this.#owner.announce("acquire", client);
      }
      if (verify) {
        await new Promise<void>((resolve, reject) => {
          client.release = (error) => {
            if (error) reject(error === true ? terminatedError() : error);
          };
          verify.call(config, client, (error) => (error ? reject(error) : resolve()));
        });
      }
      if (!session.isAlive) throw session.failure ?? terminatedError();
    } catch (error) {
      // A hook's error is the program's own answer, unless the connection failed under it.
      if (session.failure !== undefined) this.#transient.add(Object(error) as object);
      throw error;
    }
    if (session.acquiredFor === undefined || connect?.isWaiting === true) return;
    session.acquiredFor = undefined;
    this.#owner.announce("release", undefined, client);
  }
}

/** Returns a function that is false once a `password` function has failed to give one. */
function watchPassword(client: { password?: unknown }): () => boolean {
  const { password } = client;
  let hasPassword = true;
  if (typeof password === "function") {
    client.password = async function (this: unknown, ...args: unknown[]) {
      const outcome = await attempt<unknown>(() => Reflect.apply(password, this, args));
      hasPassword = outcome.ok && typeof outcome.value === "string";
      if (!outcome.ok) throw outcome.error;
      return outcome.value;
    };
  }
  return () => hasPassword;
}
