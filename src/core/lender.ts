import { after, type Soon } from "../internal/attempt.js";
import { readClock } from "../internal/clock.js";
import { type EntryPoint, traceFrom } from "../internal/trace.js";
import { abortedSignal } from "../internal/wait-options.js";
import type { DestroyReason } from "./config/events.js";
import type { Request } from "./config/settings.js";
import type { CoreParts } from "./creation/policy.js";
import type { Revoker } from "./revoker.js";
import { type Caller, carryOn } from "./slots/callers.js";
import type { Verdict } from "./slots/checker.js";
import type { Entry } from "./slots/entry.js";
import { Part } from "./slots/part.js";

/** A caller tries idle resources for as long as a create takes; at least this, so that quick checks all get a try. */
const LEAST_CHECKING_MS = 10;

/** How things stood when a caller's first check began. */
type Before = Readonly<Record<"lastSerial" | "checkTimeouts" | "now", number>>;

/**
 * The path of a loan, out and back. A `get` finds an idle resource, which may need a check; or an empty slot
 * in which it may create; or it queues, until a resource is returned or made.
 */
export class Lender<T extends object> extends Part<T, CoreParts<T> & { readonly revoker: Revoker<T> }> {
  readonly #settings = this.state.settings;
  readonly #loans = this.state.loans;
  readonly #entries = this.state.shared.entries;
  readonly #openLoans = this.state.shared.openLoans;
  readonly #policy = this.parts.policy;
  readonly #revoker = this.parts.revoker;
  readonly #getsInFull =
    this.#settings.leakThreshold + this.#settings.keepAlive > 0 || this.#settings.validate !== undefined;
  /** Whether a returned resource has nothing to pass on its way to `Slots.offer`. */
  readonly #isPlain = this.#settings.reset === undefined && !("returned" in this.state.extension);

  /** Resolves to `null` only for a request that never queues. `entryPoint` is the public method that was called. */
  get(request: Request, entryPoint?: EntryPoint): Promise<T> {
    if (request.neverQueues !== true) this.state.counters.gets++;
    if (this.state.capacity.closed || this.#getsInFull) return this.#getInFull(request, entryPoint);
    return this.#getUnchecked(request);
  }

  #getUnchecked(request: Request): Promise<T> {
    const entry = this.#takeIdle();
    if (entry === null) return this.#createOrQueue(request);
    const now = readClock();
    if (this.checker.age(entry, now) !== null) return this.check(entry, request);
    this.callers.lend(entry, request, now);
    return entry.ready;
  }

  put(resource: T | null): void {
    const entry = this.#entries.get(resource as T);
    if (entry === undefined) this.#putUnnamed(resource);
    else this.putEntry(entry);
  }

  /** `put`, for a caller who has looked the resource up already. */
  putEntry(entry: Entry<T>): void {
    const isPlain = entry.state === "lent" && entry.revoked === null;
    if (isPlain || !this.#revoker.absorbs(entry)) this.putBack(this.#loans.end("put", entry), 0);
  }

  discard(resource: T): void {
    const entry = this.#loans.find(resource);
    if (entry === undefined || !this.#revoker.absorbs(entry))
      this.retire(this.#loans.takeBackExactly(resource), "discard");
  }

  /** Takes over from a loan that `Loans` has ended. */
  putBack(entry: Entry<T>, failures: number): void {
    entry.failures = failures;
    if (entry.watch === null && this.#isPlain && !this.state.events.hasListeners) {
      if (this.state.isShared) this.state.budget.returned();
      this.slots.offer(entry, "loan");
    } else {
      this.#putBackInFull(entry);
    }
  }

  /** The same after a `use` that has thrown. */
  putBackFailed(entry: Entry<T>): void {
    if (entry.failures + 1 >= this.#settings.maxFailures) entry.retiresFor ??= "failures";
    this.putBack(entry, entry.failures + 1);
  }

  /** Takes over from a loan that `Loans` has ended, and closes its resource. */
  retire(entry: Entry<T>, reason: DestroyReason): void {
    this.#openLoans.ended(entry);
    this.state.budget.returned();
    this.slots.retire(entry, reason);
  }

  /** What only some pools need is kept out of `get`, so that V8 inlines all of that. */
  #getInFull(request: Request, entryPoint: EntryPoint | undefined): Promise<T> {
    const { capacity, settings } = this.state;
    if (capacity.closed) return Promise.reject(this.callers.refusal());
    if (settings.leakThreshold > 0 && entryPoint !== undefined) {
      request = { ...request, trace: traceFrom([...(settings.extras.entryPoints ?? []), entryPoint]) };
    }
    if (settings.validate === undefined && settings.keepAlive === 0) return this.#getUnchecked(request);
    const entry = this.#takeIdle();
    return entry === null ? this.#createOrQueue(request) : this.check(entry, request);
  }

  /** For `put(null)`, or a replacement. */
  #putUnnamed(resource: T | null): void {
    const { guesses } = this.state.shared;
    const open = guesses.choose();
    const isLate = guesses.isOwed && open === undefined;
    const isAmbiguous = guesses.isOwed && this.#openLoans.newestGet() !== undefined;
    const replacement = this.#loans.takeBackUnnamed(resource, isLate);
    if (isAmbiguous) this.#revoker.warnOfGuess();
    if (isLate) {
      guesses.collect();
      if (replacement !== null) this.state.life.close(replacement, "late");
      return;
    }
    // A stray `put` can end a loan in the microtask before its `use` or lease has it.
    guesses.guess(open ?? (this.#openLoans.toArray().find(({ scoped }) => !scoped) as Entry<T>));
    if (replacement !== null) return this.putBack(replacement, 0);
    this.state.events.emit("put", null);
    this.slots.vacate();
  }

  #putBackInFull(entry: Entry<T>): void {
    const { events, extension, budget, isShared } = this.state;
    this.#openLoans.ended(entry);
    if (isShared) budget.returned();
    if (events.hasListeners) events.emit("put", entry.resource);
    extension.returned?.(entry);
    if (this.#settings.reset === undefined) this.slots.offer(entry, "loan");
    else this.#reset(entry, this.#settings.reset);
  }

  /** Takes the idle resource that is next in turn; `null` if there is none, or a usable empty slot is ahead. */
  #takeIdle(): Entry<T> | null {
    const { free } = this.state;
    const { lifo, reusesFirst } = this.#settings;
    const entry = lifo ? free.newest : free.oldest;
    if (entry === null || (!reusesFirst && free.leading > 0 && this.#policy.hasRoom)) return null;
    return this.slots.take(entry);
  }

  #createOrQueue(request: Request): Promise<T> {
    const policy = this.#policy;
    const created = policy.createNow(request);
    if (created !== null) return created;
    if (request.neverQueues === true) return Promise.resolve(null as never);
    const caller = policy.enqueue(request);
    if (caller === null) {
      // A key that was opened for this caller alone is forgotten again.
      this.state.budget.changed();
      return Promise.reject(this.callers.queueFullError());
    }
    const promise = policy.promiseOf(caller);
    this.parts.queued(caller);
    return promise;
  }

  /** A check that passes at once, as a synchronous one does, costs no waiter and no timer. */
  check(entry: Entry<T>, request: Request): Promise<T> {
    const { lastSerial, checkTimeouts, capacity } = this.state;
    const before = { lastSerial, checkTimeouts, now: readClock() };
    this.state.budget.taken(entry);
    const verdict = this.checker.examine(entry);
    const isUndisturbed = !capacity.closed && abortedSignal(request) === undefined;
    if (verdict === null && isUndisturbed && this.checker.wear(entry, before.now) === null) {
      this.callers.lend(entry, request, readClock());
      this.parts.changed();
      return entry.ready;
    }
    const caller = this.callers.prepare({ ...request, startedAt: request.startedAt ?? before.now });
    void this.#checkFor(caller, entry, verdict, before);
    return caller.promise;
  }

  /** Checks resources until one passes, or it is time to get one another way. Awaits only hooks that are async. */
  async #checkFor(caller: Caller<T>, entry: Entry<T>, verdict: Soon<Verdict>, before: Before): Promise<void> {
    const checker = this.checker;
    const checksUntil = before.now + Math.max(this.state.createTimes.usual, LEAST_CHECKING_MS);
    for (;;) {
      const reason =
        (verdict instanceof Promise ? await verdict : verdict) ?? checker.wear(entry, readClock());
      if (reason === null) return this.slots.deliver(entry, caller);

      const timedOut = this.state.checkTimeouts > before.checkTimeouts;
      const triesAnother = caller.isWaiting && !timedOut && readClock() <= checksUntil;
      const spare = triesAnother && this.#settings.reusesFirst ? this.#takeIdle() : null;
      if (spare === null) {
        this.#replace(caller, entry, reason);
        if (timedOut) this.#policy.checkTimedOut?.();
        return;
      }
      this.state.budget.taken(spare);
      this.slots.retire(entry, reason);
      entry = spare;
      // One made during this call is as new as any that the caller could get, so it is not checked.
      verdict = entry.serial > before.lastSerial && entry.uses === 0 ? null : checker.examine(entry);
    }
  }

  /** The caller takes whichever comes first: another slot or resource, or this slot once it is empty. */
  #replace(caller: Caller<T>, failed: Entry<T>, reason: DestroyReason): void {
    if (caller.terms.neverQueues !== true) {
      if (caller.leave()) caller.resolve(this.#policy.promiseOf(this.callers.enqueueAhead(carryOn(caller))));
      this.slots.retire(failed, reason, true);
      return;
    }
    const tryAgain = (): void => {
      if (!caller.leave()) return;
      if (this.state.capacity.closed) caller.reject(this.callers.refusal());
      else caller.resolve(this.#createOrQueue(carryOn(caller)));
    };
    this.slots.retire(failed, reason, true, tryAgain);
    if (this.#policy.canCreate) tryAgain();
  }

  #reset(entry: Entry<T>, reset: (resource: T) => unknown): void {
    const { slots, checker } = this;
    const isDoomed = (): boolean => slots.isFull || checker.wear(entry, readClock()) !== null;
    const run = (): Soon<Verdict> =>
      isDoomed() ? null : checker.run("reset", entry, () => reset(entry.resource));
    const finish = (failure: Verdict): void => {
      if (failure === null) slots.offer(entry, "loan");
      else slots.retire(entry, failure);
    };
    const ready = isDoomed() ? undefined : this.state.extension.beforeReset?.(entry);
    const waited = ready === undefined ? null : checker.run("reset", entry, () => ready, 0);
    void after(waited, (failure) => after(failure ?? run(), finish));
  }
}
