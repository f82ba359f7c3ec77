import {
  BasePolicy,
  type Caller,
  carryOn,
  type CreationPolicy,
  type Entry,
  type Parts,
} from "../core/index.js";
import { Alarm } from "../internal/alarm.js";
import { after, attempt, type Outcome } from "../internal/attempt.js";
import { readClock } from "../internal/clock.js";
import { captureContext, type AsyncContext } from "../internal/host.js";
import type { FactoryContext } from "../internal/resource.js";
import type { ClientRequest } from "./borrower.js";
import { hasCode } from "./errors.js";
import { HiddenFailures } from "./hidden-failures.js";
import type { Max } from "./max.js";

/** A connect is far overdue only after this many times the usual, however long that is. */
const OVERDUE_RATIO = 4;

/** What the policy needs of the pool's clients. */
export interface Connects<T extends object> {
  readonly max: Max<T>;
  /** The least time after which a connect is far overdue. */
  readonly overdueAfter: number;
  /** Whether a borrower who has room is timed by its connect alone, so that `onConnect` and `verify` have no limit. */
  readonly timesOnlyConnect: boolean;
  open(context: FactoryContext, connect: Connect<T>): T | PromiseLike<T>;
  /** Whether the caller gets another connect after this failure. It may return a promise. */
  shouldRetry(error: unknown): unknown;
  /** Whether a client that is open will probably be free soon. */
  isLikelyServed(): boolean;
}

/** A create, and the caller whom it is for. */
export class Connect<T> {
  readonly startedAt = readClock();

  constructor(
    /** Replaced when the caller moves to another queue. */
    public caller: Caller<T>,
    /** The caller's terms, with its whole timeout. */
    readonly terms: Waiting,
    /** To be called once the server has let the client in, since a slow hook is not overdue. */
    readonly connected: () => void,
  ) {}

  get isWaiting(): boolean {
    return this.caller.isWaiting;
  }
}

interface Waiting extends ClientRequest {
  /** The context of a caller who came through `native`. */
  readonly enter?: AsyncContext;
}

/**
 * pg's policy: a caller for whom there is room gets the client that is opened for it, in its own context. Only a
 * caller whose connect has failed or is far overdue takes another. It then waits among the core's promised callers.
 */
export class OwnClientPolicy<T extends object> extends BasePolicy<T, Parts<T>> implements CreationPolicy<T> {
  /** Whether a failed connect is being retried. Only then does the backoff hold up a connect. */
  #isRetrying = false;
  /** The connects that may yet become overdue, oldest first. */
  readonly #onTime = new Set<Connect<T>>();
  /** The promised callers who need no connect: theirs is running, or `shouldRetry` has yet to answer. */
  readonly #covered = new Set<Caller<T>>();
  readonly #overdue = new Alarm(this.state.shared.waits, () => this.parts.changed());
  readonly #hidden: HiddenFailures<T>;
  readonly #connects: Connects<T>;

  constructor(parts: Parts<T>, connects: Connects<T>) {
    super(parts);
    this.#connects = connects;
    this.#hidden = new HiddenFailures(parts, () => connects.isLikelyServed());
  }

  get canCreate(): boolean {
    const { free, creating, settings } = this.state;
    if (free.empty === 0 || creating >= settings.maxConcurrentCreates) return false;
    return this.#connects.max.allowsConnects && !(this.#isRetrying && this.parts.creator.isPaused);
  }

  /** The queued callers for whom a client is connecting. */
  get connecting(): Caller<T>[] {
    return [...this.#covered].filter(({ isWaiting }) => isWaiting);
  }

  createNow(request: ClientRequest): Promise<T> | null {
    const { max } = this.#connects;
    // An empty slot is for the waiters, unless a higher `max` has added it for newcomers.
    const mayPass = request.neverQueues !== true && (this.callers.waiting === 0 || max.forNewcomers > 0);
    if (!(mayPass ? this.canCreate : this.hasRoom)) return null;
    if (max.forNewcomers > 0) max.forNewcomers--;
    if (request.neverQueues === true) return this.createFor(request);
    this.parts.creator.reserve();
    const terms = { ...withContext(request), startedAt: request.startedAt ?? readClock() };
    return this.#prepare(terms, request.borrower !== undefined);
  }

  enqueue(request: ClientRequest): Caller<T> | null {
    const { settings, free, rechecking } = this.state;
    const mayWait = this.callers.waiting < settings.maxWaiters + free.empty + rechecking;
    return mayWait ? this.callers.enqueue(withContext(request)) : null;
  }

  review(): void {
    const { callers } = this;
    const { max } = this.#connects;
    max.follow();
    this.#releaseOverdue();
    if (callers.promised > 0) this.slots.recheckIdle();
    this.#hidden.review();
    if (callers.promised === 0 && (callers.waiting === 0 || this.state.capacity.closed))
      this.#isRetrying = false;
    while (callers.queued > 0 && this.canCreate && this.state.free.empty > max.forNewcomers) {
      const promised = callers
        .listPromised()
        .find((caller) => !this.#covered.has(caller) && this.#hidden.mayConnectFor(caller));
      if (promised === undefined && callers.waiting === 0) return;
      this.parts.creator.reserve();
      if (promised === undefined) {
        const waiter = callers.shiftWaiter(readClock());
        const terms: Waiting = carryOn(waiter);
        waiter.resolve(this.#prepare(terms, terms.borrower?.waitsForGoodbye === true));
      } else {
        this.#covered.add(promised);
        this.#connect(promised, carryOn(promised));
      }
    }
  }

  checkTimedOut(): void {
    this.slots.recheckIdle();
  }

  /** Ties a caller to a connect in the slot that has been reserved for it. */
  #prepare(terms: Waiting, hadRoom: boolean): Promise<T> {
    const isUntimed = hadRoom && this.#connects.timesOnlyConnect;
    const caller = this.callers.prepare(isUntimed ? { ...terms, timeout: 0 } : terms);
    if (caller.isWaiting) this.#connect(caller, terms);
    else this.parts.creator.unreserve();
    return caller.promise;
  }

  #connect(caller: Caller<T>, terms: Waiting): void {
    const connect: Connect<T> = new Connect(caller, terms, () => this.#onTime.delete(connect));
    if (!this.#covered.has(caller)) this.#onTime.add(connect);
    this.#overdue.set(this.#nextOverdueAt);
    const enter = terms.borrower?.enter ?? terms.enter ?? this.state.shared.inOwnContext;
    enter(() =>
      this.parts.creator.create(
        connect,
        (outcome) => this.#finish(connect, outcome),
        (context) => this.#connects.open(context, connect),
      ),
    );
  }

  /** `Infinity` until a connect has succeeded: there is no other client to take, and no usual time. */
  get #nextOverdueAt(): number {
    const { createTimes } = this.state;
    const [oldest] = this.#onTime;
    if (oldest === undefined || createTimes.latestSuccess === -Infinity) return Infinity;
    return oldest.startedAt + Math.max(OVERDUE_RATIO * createTimes.usual, this.#connects.overdueAfter);
  }

  #releaseOverdue(): void {
    for (const connect of this.#onTime) {
      if (this.#nextOverdueAt > readClock()) break;
      this.#onTime.delete(connect);
      if (connect.isWaiting) this.#moveAhead(connect, carryOn(connect.caller));
    }
    this.#overdue.set(this.#nextOverdueAt);
  }

  /** Lets the caller of `connect` take the first client to be free. */
  #moveAhead(connect: Connect<T>, terms: Waiting): void {
    const { caller } = connect;
    caller.leave();
    this.#covered.delete(caller);
    connect.caller = this.callers.enqueueAhead(terms);
    this.#covered.add(connect.caller);
    caller.resolve(connect.caller.promise);
  }

  #finish(connect: Connect<T>, outcome: Outcome<Entry<T>>): void {
    this.#onTime.delete(connect);
    if (!outcome.ok && connect.isWaiting) this.#fail(connect, outcome.error);
    else this.#covered.delete(connect.caller);
    if (!outcome.ok) return this.slots.release();
    const entry = outcome.value;
    const { borrower } = connect.terms;
    if (borrower?.isServed === true) return this.slots.retire(entry, "late");
    // pg lends it to a borrower who has timed out, so with `maxUses: 1` nobody else gets what `onConnect` has set.
    if (borrower !== undefined && !connect.isWaiting) entry.countUse();
    this.slots.deliver(entry, connect.caller);
  }

  #fail(connect: Connect<T>, error: unknown): void {
    const { terms } = connect;
    // A caller who is promised already keeps its place.
    if (!this.#covered.has(connect.caller) || connect.caller.terms.timeout !== terms.timeout) {
      this.#moveAhead(connect, terms);
    }
    const { caller } = connect;
    if (hasCode(error, "POOL_CREATE_TIMEOUT") && caller.isTimed && caller.due <= readClock()) {
      this.#covered.delete(caller);
      return caller.expire();
    }
    this.#isRetrying = true;
    void after(
      attempt(() => this.#connects.shouldRetry(error)),
      (answer) => {
        this.#covered.delete(caller);
        this.#isRetrying = answer.ok && Boolean(answer.value);
        this.#hidden.add(caller, error, this.#isRetrying);
        if (!answer.ok) this.state.events.emit("createError", answer.error);
        this.parts.changed();
      },
    );
  }
}

function withContext(request: Waiting): Waiting {
  return (request.borrower ?? request.enter) === undefined
    ? { ...request, enter: captureContext() }
    : request;
}
