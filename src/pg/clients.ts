// A client's life:
//
// 1. `Arrivals` brings a borrower to the core, whose `OwnClientPolicy` has the `Connector` open a client for it.
// 2. `Clients.lent` hands the client over. A `Session` watches it from then on, for errors and pending queries.
// 3. On release, `Returns` gives it back to the core or has it closed, at once and with whatever it has pending.
// 4. When the core retires it, `Goodbyes` lets its `LastQueries` finish or cancels one, ends it, and frees its slot.
import type { PoolClient } from "pg";
import type { Entry, Extension, Layer, Parts } from "../core/index.js";
import { createPool, type DestroyReason, type ResourcePool } from "../index.js";
import { isolate } from "../internal/attempt.js";
import { checkChoice, checkFunction, checkOptionalFunction } from "../internal/checks.js";
import { show } from "../internal/errors.js";
import { EXTRAS } from "../internal/extras.js";
import { warn } from "../internal/host.js";
import { type EntryPoint, traceFrom } from "../internal/trace.js";
import { readPoolKey } from "../resource-pool/pool-key.js";
import { Arrivals } from "./arrivals.js";
import { Borrower, type ClientRequest, type Pending } from "./borrower.js";
import { readTimeout, toPoolOptions } from "./config.js";
import { Connector } from "./connector.js";
import { releasedTwiceError } from "./errors.js";
import { Goodbyes } from "./goodbyes.js";
import { LastQueries } from "./last-queries.js";
import { Max } from "./max.js";
import { isLikelyServed } from "./likely-served.js";
import { type Connect, OwnClientPolicy } from "./own-client-policy.js";
import type { Owner } from "./owner.js";
import { PoolCounts } from "./pool-counts.js";
import { Returns } from "./returns.js";
import { Session } from "./session.js";

const REMOVALS: Partial<Record<DestroyReason, string>> = {
  uses: "remove expended client",
  lifetime: "remove expired client",
  idle: "remove idle client",
};

/** How long a borrower waits for one client before it takes any. TCP sends a lost packet again after this long. */
const OVERDUE_MS = 1000;

/** As in pg, a release calls the next borrower before it returns. A chain longer than this goes on in a microtask. */
const MOST_NESTED = 100;

/** The clients of a `Pool`. It wires the parts of this folder to a core, and hands each client to its borrower. */
export class Clients implements Extension<PoolClient> {
  readonly native: ResourcePool<PoolClient>;
  readonly counts: PoolCounts;
  /**
   * pg-pool's `connect`, which tracers wrap, passes a caller on to `newClient` only if it finds the pool empty. So its
   * lists read as empty from our `connect` until then.
   */
  isPassingOn = false;
  readonly #sessions = new WeakMap<PoolClient, Session>();
  readonly #owner: Owner;
  readonly #connector: Connector;
  readonly #lastQueries: LastQueries;
  readonly #goodbyes: Goodbyes;
  readonly #arrivals: Arrivals;
  readonly #returns: Returns;
  readonly #traces: boolean;
  #nested = 0;

  constructor(owner: Owner) {
    const given = readPoolKey("pg", owner.config().pool);
    const options = toPoolOptions(owner.config(), given);
    const timeout = readTimeout(owner.config());
    const overdueAfter = Math.min(OVERDUE_MS, timeout / 2 || Infinity);
    const connector = (this.#connector = new Connector(owner, timeout));
    const close = checkOptionalFunction("close", given.close);
    const isTransient = (error: unknown): boolean => connector.isTransient(error);
    const isLikely = (): boolean => isLikelyServed(this.counts.open);
    // Without a timeout, callers who waited out a restart might wait for good.
    const waitsOut =
      checkOptionalFunction("retryCreate", given.retryCreate) ??
      ((error: unknown) =>
        timeout > 0 && connector.hasConnected && !this.native.isClosed && isTransient(error));
    const shouldRetry = (error: unknown): boolean => (isTransient(error) && isLikely()) || waitsOut(error);
    const isBackground = checkChoice("creation", given.creation, ["caller", "background"]) === "background";
    let parts!: Parts<PoolClient>;
    let max!: Max<PoolClient>;
    const layer: Layer<PoolClient> = {
      policy: (made) => {
        parts = made;
        max = new Max(made, () => owner.config().max);
        const timesOnlyConnect = given.getTimeout === undefined;
        return isBackground
          ? undefined
          : new OwnClientPolicy(made, {
              max,
              overdueAfter,
              timesOnlyConnect,
              shouldRetry,
              isLikelyServed: isLikely,
              open,
            });
      },
      extension: () => this,
      ping: this.#ifFree("ping", (client) => client.query("select 1")),
      afterClose: (client, done) => this.#goodbyes.close(this.#sessionOf(client), done),
    };
    const open = ({ signal }: { signal: AbortSignal }, connect?: Connect<PoolClient>): Promise<PoolClient> =>
      this.#open(signal, connect);
    this.#owner = owner;
    this.native = createPool(open, {
      ...options,
      // Under either policy: idle clients are lent first, and the backoff grows slowly, since callers wait it out.
      creation: "background",
      retryCreate: shouldRetry,
      close: (client) => close?.(client),
      validate: given.validate && this.#ifFree("validate", given.validate),
      reset: given.reset && this.#ifFree("reset", given.reset),
      ...{ [EXTRAS]: layer },
    });
    this.#lastQueries = new LastQueries(parts);
    this.#goodbyes = new Goodbyes(owner, this.#lastQueries);
    this.#returns = new Returns(owner, parts.lender);
    this.#arrivals = new Arrivals({ parts, max, goodbyes: this.#goodbyes, isTransient });
    this.#traces = parts.state.settings.leakThreshold > 0;
    this.counts = new PoolCounts(parts, this.#arrivals);
  }

  /** `entryPoints` are the methods through which a program borrows. */
  borrow(pending: Pending, entryPoints: readonly EntryPoint[]): void {
    this.isPassingOn = false;
    this.#arrivals.arrive(new Borrower(pending, this.#traces ? traceFrom(entryPoints) : undefined));
  }

  async end(): Promise<void> {
    this.#arrivals.admitAll();
    this.#goodbyes.closeOverdue();
    await this.native.close();
    await this.#goodbyes.whenCancelled();
  }

  review(): void {
    this.#lastQueries.review();
  }

  /** `checkTimeout` is for the reset alone, so it starts when the queries ahead of that have ended. */
  beforeReset({ resource }: Entry<PoolClient>): Promise<void> | undefined {
    const session = this.#sessionOf(resource);
    if (session.pending === 0) return undefined;
    return new Promise((resolve) =>
      this.#lastQueries.wait(session, Infinity, () => {
        if (!session.isSound) this.native.evict(resource);
        resolve();
      }),
    );
  }

  /** pg compares `min` with a count that has the clients which are connecting. */
  get size(): number {
    return this.counts.totalCount;
  }

  created(entry: Entry<PoolClient>): void {
    const session = this.#sessionOf(entry.resource);
    session.entry = entry;
    if (session.announcedAt !== undefined) entry.countLifetimeFrom(session.announcedAt);
  }

  leaving({ resource, revokedWith }: Entry<PoolClient>, reason: DestroyReason): void {
    const session = this.#sessionOf(resource);
    this.counts.open.delete(session);
    this.#owner.log(REMOVALS[reason] ?? "remove client");
    if (revokedWith === null) return;
    session.isLent = false;
    isolate(() => session.revoke(revokedWith.reason));
  }

  lent({ resource, state }: Entry<PoolClient>, { borrower }: ClientRequest): void {
    if (borrower === undefined) return;
    const session = this.#sessionOf(resource);
    borrower.isServed = true;
    // A listener of `native` may have ended the loan already.
    session.isLent = state === "lent";
    const handOver = (): void => {
      this.#nested++;
      borrower.enter(() => isolate(() => this.#handOver(session, borrower)));
      this.#nested--;
    };
    if (this.#nested < MOST_NESTED) handOver();
    else queueMicrotask(handOver);
  }

  /** A hook of the pool's must not wait behind a borrower's query, nor run inside a transaction that goes on. */
  #ifFree<Rest extends unknown[]>(name: string, hook: (client: PoolClient, ...rest: Rest) => unknown) {
    checkFunction(name, hook);
    return (client: PoolClient, ...rest: Rest): unknown => {
      const { pending, isInTransaction } = this.#sessionOf(client);
      return pending > 0 || isInTransaction || hook(client, ...rest);
    };
  }

  #sessionOf(client: PoolClient): Session {
    // `native.put` takes a replacement, which the pool has not seen before.
    return this.#sessions.get(client) ?? this.#watch(client);
  }

  #watch(client: PoolClient): Session {
    const session: Session = new Session(client, (error) => this.#lost(session, error));
    this.#sessions.set(client, session);
    this.counts.open.add(session);
    return session;
  }

  #handOver(session: Session, borrower: Borrower): void {
    const { client } = session;
    // Its program has called `end()` on it while it was idle.
    if (!session.isAlive) {
      this.#freeSlot(session);
      return this.#arrivals.admit(new Borrower(borrower.pending, borrower.trace), 1);
    }
    let isReleased = false;
    if (this.#owner.config().allowExitOnIdle) session.holdProcess(true);
    const release = (error?: Error | boolean): void => {
      if (isReleased) throw releasedTwiceError();
      isReleased = true;
      this.#release(session, error);
    };
    client.release = release;
    if (session.acquiredFor !== borrower) this.#owner.announce("acquire", client);
    session.acquiredFor = undefined;
    session.transaction.lent(session.unfinished);
    if (borrower.pending.timedOut === true) release();
    else borrower.pending.callback(undefined, client, release);
  }

  #release(session: Session, error: Error | boolean | undefined): void {
    this.#owner.announce("release", error, session.client);
    // One that has died has given up its slot already.
    if (!session.isLent) return;
    session.isLent = false;
    this.#returns.release(session, Boolean(error));
    if (this.#arrivals.size > 0 && this.counts.idleCount > 0) this.#arrivals.admitNext();
  }

  async #open(signal: AbortSignal, connect: Connect<PoolClient> | undefined): Promise<PoolClient> {
    let session: Session | undefined;
    try {
      session = this.#watch(this.#connector.newClient());
      await this.#connector.open(session, signal, connect);
    } catch (error) {
      this.#owner.log("client failed to connect", error);
      if (session !== undefined) await this.#drop(session, error);
      throw error;
    }
    if (this.#owner.config().allowExitOnIdle) session.holdProcess(false);
    return session.client;
  }

  /** Closes a client that will never be lent. */
  #drop(session: Session, error: unknown): Promise<void> | undefined {
    this.counts.open.delete(session);
    if (!session.hasConnected) {
      session.dropSocket();
      return undefined;
    }
    if (session.acquiredFor !== undefined) this.#owner.announce("release", error, session.client);
    session.giveUp();
    return new Promise((resolve) => this.#goodbyes.close(session, resolve));
  }

  #lost(session: Session, error: Error | undefined): void {
    const { client } = session;
    const wasInService = this.counts.open.has(session) && this.native.evict(client);
    if (session.isLent) {
      if (error !== undefined) this.#owner.log("lent client lost its connection", error);
      if (error !== undefined && !session.isBusy && client.listenerCount("error") === 0) warnOfLoss(error);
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
    this.#returns.discard(dead);
  }
}

/** On `pg.Pool` this error would have ended the process, and so could not have been missed. */
function warnOfLoss(error: Error): void {
  warn(
    `A lent pg client has lost its connection, and nothing was listening: ${show(error)}. Any LISTEN or lock ` +
      'that it held is gone. Call client.on("error") on a client that you keep.',
    "POOLS_TS_CLIENT_LOST",
  );
}
