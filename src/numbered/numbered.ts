import { checkDuration, checkFunction, checkString } from "../internal/checks.js";
import { readClock } from "../internal/clock.js";
import { Deadlines } from "../internal/deadlines.js";
import { PoolError, timeoutError } from "../internal/errors.js";
import { printAs } from "../internal/inspect.js";
import { type Link, link, List } from "../internal/list.js";
import { formatStats } from "../internal/stats-json.js";
import { readTerms, unlessAborted, type WaitOptions } from "../internal/wait-options.js";
import { WaitQueue } from "../internal/wait-queue.js";
import { Endings } from "./endings.js";
import { IdMap, type Int64, MAX_ENTRIES, toKey } from "./ids.js";

const IDS_IN_TIMEOUT_MESSAGE = 5;

interface Entry<T> {
  readonly key: Int64;
  readonly value: T;
  readonly registeredAt: number;
  idleSince: number;
  /** Meaningful only while locked. */
  purpose: string;
  /** Its place among the unlocked entries; `null` while it is locked, and once it is unregistered. */
  idleLink: Link<Entry<T>> | null;
}

/**
 * Tracks values by int64 id, lets one user at a time lock each, and finds those left idle or open for too
 * long. Its classic use is transactions that span several requests. Go: `Numbered` and `NewNumbered`.
 *
 * @example
 * ```ts
 * import { Numbered } from "pools-ts";
 *
 * const transactions = new Numbered<{ id: number }>();
 * transactions.register(1, { id: 1 });
 *
 * transactions.get(1, "for query"); // another get now fails with IN_USE
 * transactions.put(1);
 *
 * for (const { id } of transactions.getIdle(30_000, "for rollback"))
 *   transactions.unregister(id, "idle");
 * ```
 *
 * @typeParam T - What is tracked. The pool never closes it.
 * @group Numbered
 */
export class Numbered<T = unknown> {
  readonly #byId = new IdMap<Link<Entry<T>>>();
  /** Every entry, in the order registered. */
  readonly #all = new List<Link<Entry<T>>>();
  /** The unlocked entries, longest idle first. */
  readonly #idle = new List<Link<Entry<T>>>();
  readonly #endings = new Endings();
  readonly #emptyWaiters = new WaitQueue<void>(new Deadlines(), {
    timeoutError: (waited) => timeoutError("Numbered.waitForEmpty", waited, this.#describe()),
  });

  static {
    printAs(this, "Numbered", (pool) => ({ size: pool.size, locked: pool.size - pool.#idle.size }));
  }

  /** How many ids are registered, locked or not. Go: `Size`. */
  get size(): number {
    return this.#all.size;
  }

  /**
   * Starts tracking `value`, unlocked. Go: `Register`.
   *
   * @throws `ALREADY_PRESENT` if the id is taken; `RangeError` past 2^24 - 1 entries.
   */
  register(id: Int64, value: T): void {
    const key = toKey(id);
    if (this.#byId.get(key) !== undefined) throw new PoolError("ALREADY_PRESENT", "already present");
    if (this.size === MAX_ENTRIES) {
      throw new RangeError(`Numbered is limited to ${MAX_ENTRIES} (2^24 - 1) entries`);
    }
    const now = readClock();
    const entry: Entry<T> = { key, value, registeredAt: now, idleSince: now, purpose: "", idleLink: null };
    entry.idleLink = this.#idle.push(link(entry));
    this.#byId.add(key, this.#all.push(link(entry)));
    this.#endings.forget(key);
  }

  /**
   * Forgets an id, locked or not. An unknown id is ignored. Go: `Unregister`.
   *
   * @param reason - What a later {@link get} of this id reports. The latest 1,000 reasons are kept.
   */
  unregister(id: Int64, reason?: string): void {
    const key = toKey(id);
    if (reason !== undefined) checkString("reason", reason);
    const found = this.#byId.get(key);
    if (found === undefined) return;
    this.#byId.delete(key);
    this.#leaveIdle(this.#all.remove(found).value);
    if (reason !== undefined) this.#endings.remember(key, reason);
    if (this.size === 0) this.#emptyWaiters.resolveAll();
  }

  /**
   * Locks an entry and returns its value. Go: `Get`.
   *
   * @param purpose - Shown to whoever finds the entry locked.
   * @throws `NOT_FOUND` or `IN_USE`.
   */
  get(id: Int64, purpose: string): T {
    const key = toKey(id);
    checkString("purpose", purpose);
    const entry = this.#byId.get(key)?.value;
    if (entry === undefined) throw new PoolError("NOT_FOUND", this.#endings.describe(key) ?? "not found");
    if (entry.idleLink === null) throw new PoolError("IN_USE", `in use: ${entry.purpose}`);
    return this.#lock(entry, purpose);
  }

  /** Whether an id is registered, locked or not. */
  has(id: Int64): boolean {
    return this.#byId.get(toKey(id)) !== undefined;
  }

  /** Unlocks an entry and restarts its idle time. An unknown id is ignored. Go: `Put`. */
  put(id: Int64): void {
    const entry = this.#byId.get(toKey(id))?.value;
    if (entry === undefined) return;
    this.#leaveIdle(entry);
    entry.idleSince = readClock();
    entry.idleLink = this.#idle.push(link(entry));
  }

  /**
   * Locks and returns the unlocked entries that have been idle for `timeout` or more, longest idle first.
   * It costs only what it returns. Go: `GetIdle`.
   *
   * @param timeout - Milliseconds; 0 matches every unlocked entry.
   */
  getIdle(timeout: number, purpose: string): T[] {
    checkDuration("timeout", timeout);
    checkString("purpose", purpose);
    const now = readClock();
    const values: T[] = [];
    for (let first = this.#idle.head; first !== null; first = this.#idle.head) {
      if (first.value.idleSince + timeout > now) break;
      values.push(this.#lock(first.value, purpose));
    }
    return values;
  }

  /**
   * Locks and returns the unlocked entries registered `age` or more ago, oldest first. It costs what it
   * returns, plus the locked entries of that age. Go: `GetOutdated`.
   *
   * @param age - Milliseconds; 0 matches every unlocked entry.
   */
  getOutdated(age: number, purpose: string): T[] {
    checkDuration("age", age);
    checkString("purpose", purpose);
    const now = readClock();
    const values: T[] = [];
    for (const { value: entry } of this.#all) {
      if (entry.registeredAt + age > now) break;
      if (entry.idleLink !== null) values.push(this.#lock(entry, purpose));
    }
    return values;
  }

  /**
   * Locks and returns the unlocked entries that `match` accepts, oldest first. If `match` throws, nothing
   * is locked. Later Vitess: `GetByFilter`.
   */
  getByFilter(purpose: string, match: (value: T) => boolean): T[] {
    checkString("purpose", purpose);
    checkFunction("match", match);
    // `match` may call back into the pool, so it runs over a copy, and its choices are checked again.
    return Array.from(this.#all, ({ value }) => value)
      .filter((entry) => entry.idleLink !== null && match(entry.value))
      .filter((entry) => entry.idleLink !== null)
      .map((entry) => this.#lock(entry, purpose));
  }

  /** Returns every value, locked or not, oldest first. It locks nothing. Later Vitess: `GetAll`. */
  getAll(): T[] {
    return Array.from(this.#all, ({ value: entry }) => entry.value);
  }

  /**
   * Resolves as soon as no id is registered. Go: `WaitForEmpty`.
   *
   * @throws Rejects with the signal's reason, or `POOL_TIMEOUT`, which names some of the ids left.
   */
  async waitForEmpty(options?: WaitOptions): Promise<void> {
    const terms = unlessAborted(readTerms(options));
    if (this.size > 0) await this.#emptyWaiters.join(terms).promise;
  }

  /** `{"Size": n}`, in the original's exact format. Go: `StatsJSON`. */
  statsJSON(): string {
    return formatStats({ Size: this.size });
  }

  #lock(entry: Entry<T>, purpose: string): T {
    this.#leaveIdle(entry);
    entry.purpose = purpose;
    return entry.value;
  }

  #leaveIdle(entry: Entry<T>): void {
    if (entry.idleLink !== null) this.#idle.remove(entry.idleLink);
    entry.idleLink = null;
  }

  #describe(): string {
    const named: string[] = [];
    for (const { value: entry } of this.#all) {
      const { key, idleLink, purpose } = entry;
      if (named.length === IDS_IN_TIMEOUT_MESSAGE) break;
      named.push(`${key} ${idleLink === null ? `in use: ${purpose}` : "idle"}`);
    }
    if (this.size > named.length) named.push("...");
    return `${this.size} left: ${named.join("; ")}`;
  }
}
