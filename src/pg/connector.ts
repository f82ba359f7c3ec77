import type { PoolClient } from "pg";
import { attempt } from "../internal/attempt.js";
import type { Deadlines } from "../internal/deadlines.js";
import { connectTimeoutError, fromConnect, isRefusal, withoutInput } from "./errors.js";
import type { Owner } from "./owner.js";
import { Session } from "./session.js";

/** A server that answers has closed its end by then, and one that does not must not keep a slot from callers. */
const GOODBYE_MS = 100;

/** Opens a client and takes it through pg's hooks, and closes one. */
export class Connector {
  /** Clients that have connected, and are in `onConnect` or `verify`. */
  inHooks = 0;
  hasConnected = false;
  /** The failures that a server may get over by itself. */
  readonly #passing = new WeakSet();
  readonly #owner: Owner;
  readonly #timeout: number;
  readonly #deadlines: Deadlines;

  constructor(owner: Owner, timeout: number, deadlines: Deadlines) {
    this.#owner = owner;
    this.#timeout = timeout;
    this.#deadlines = deadlines;
  }

  mayPass(error: unknown): boolean {
    return this.#passing.has(error as object);
  }

  async open(signal: AbortSignal, onLost: (session: Session, error?: Error) => void): Promise<Session> {
    const session = this.#newSession(onLost);
    let isAnnounced = false;
    const prepare = async (): Promise<void> => {
      await this.#connect(session);
      signal.throwIfAborted();
      await this.#runHooks(session, () => (isAnnounced = true));
    };
    // Neither a hook nor pg-native's connect ends when its client is dropped.
    const aborted = new Promise((_, reject) => signal.addEventListener("abort", () => reject(signal.reason)));
    try {
      await Promise.race([prepare(), aborted]);
    } catch (error) {
      session.sever();
      if (isAnnounced as boolean) this.#owner.announce("remove", session.client);
      throw error;
    }
    this.hasConnected = true;
    return session;
  }

  async close(session: Session): Promise<void> {
    const bound = { deadlines: this.#deadlines, timeout: GOODBYE_MS, timedOut: () => undefined };
    if (!(await attempt(() => session.end(), bound)).ok) session.sever();
    this.#owner.announce("remove", session.client);
  }

  #newSession(onLost: (session: Session, error?: Error) => void): Session {
    try {
      const session: Session = new Session(this.#owner.newClient(), (error) => onLost(session, error));
      return session;
    } catch (error) {
      throw withoutInput(error);
    }
  }

  async #connect(session: Session): Promise<void> {
    const hasPassword = watchPassword(session.client);
    this.#owner.log("connecting new client");
    const bound = { deadlines: this.#deadlines, timeout: this.#timeout, timedOut: connectTimeoutError };
    const outcome = await attempt(() => session.connect(), bound);
    if (outcome.ok) return this.#owner.log("new client connected");
    const error = fromConnect(outcome.error);
    // pg-native's errors have no code, so a refused login cannot be told from a restart.
    if (hasPassword() && !isRefusal(error) && !("native" in session.client))
      this.#passing.add(Object(error) as object);
    throw error;
  }

  async #runHooks(session: Session, onAnnounced: () => void): Promise<void> {
    const { client } = session;
    const config = this.#owner.config();
    const { verify } = config;
    this.inHooks++;
    try {
      if (config.onConnect) await (config as { onConnect(client: PoolClient): unknown }).onConnect(client);
      onAnnounced();
      this.#owner.announce("connect", client);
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
      if (session.failure !== undefined) this.#passing.add(Object(error) as object);
      throw error;
    } finally {
      this.inHooks--;
    }
  }
}

function terminatedError(): Error {
  return new Error("Connection terminated");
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
