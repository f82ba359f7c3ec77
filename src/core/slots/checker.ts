import { after, attempt, type Soon } from "../../internal/attempt.js";
import { readClock } from "../../internal/clock.js";
import { timeoutError } from "../../internal/errors.js";
import type { DestroyReason } from "../config/events.js";
import type { Entry } from "./entry.js";
import type { State } from "./state.js";

/** The reason to retire a resource, or `null` if it may be lent. */
export type Verdict = DestroyReason | null;

/** A slot that is refilled this often costs its server 200 creates a second. */
const LEAST_LIFE_MS = 5;

const REASONS = { validate: "invalid", reset: "reset", rekey: "rekey" } as const;

/** Judges whether a resource may be lent. It runs the hooks, and no method throws or rejects. */
export class Checker<T extends object> {
  /** Failures of `validate` since it last passed, among resources made after the first of them. */
  failedNewChecks = 0;
  /** `lastSerial` at that first failure; `Infinity` while checks pass. */
  #failingSince = Infinity;
  readonly #state: State<T>;

  constructor(state: State<T>) {
    this.#state = state;
  }

  /**
   * Why a resource must not be lent again, whatever state it is in. Ask again after a hook, in the very
   * step that lends or offers it: a `refresh` can come between any two microtasks.
   */
  wear(entry: Entry<T>, now: number): Verdict {
    if (entry.generation !== this.#state.generation) return "refresh";
    if (entry.retiresFor !== null) return entry.retiresFor;
    if (entry.uses >= this.#state.settings.maxUses) return "uses";
    return now >= entry.retiresAt ? "lifetime" : null;
  }

  /** Why a resource that has just been taken from the idle ones is too old. */
  age(entry: Entry<T>, now: number): Verdict {
    const { idleTimeout } = this.#state.settings;
    const isYoung = now < entry.retiresAt && (idleTimeout === 0 || now - entry.idleSince <= idleTimeout);
    return isYoung ? null : this.#expiry(entry, now);
  }

  /** Whether a resource has expired so soon that making another in its place would flood the server. */
  expiredAtOnce({ joinedAt }: Entry<T>): boolean {
    return readClock() - joinedAt < LEAST_LIFE_MS;
  }

  /** Whether `idleTimeout` must spare a resource, idle or just taken, for `minSize` or `minIdle`. */
  spares(entry: Entry<T>): boolean {
    const { minSize, sparedIdle } = this.#state.settings;
    const { active, free, extension } = this.#state;
    const itself = entry.isIdle ? 1 : 0;
    return (extension.size ?? active - itself + 1) <= minSize || free.idle - itself < sparedIdle;
  }

  /** Everything that stands between a used resource and its next loan. */
  examine(entry: Entry<T>, validate = this.#state.settings.validate): Soon<Verdict> {
    const now = readClock();
    const worn = this.wear(entry, now) ?? this.age(entry, now);
    const { keepAlive, ping } = this.#state.settings;
    // No timer runs in a frozen process, so a keep-alive may be overdue.
    const check = validate ?? (keepAlive > 0 && now - entry.offeredAt >= keepAlive ? ping : undefined);
    if (worn !== null || check === undefined) return worn;
    const context = { idleTime: now - entry.idleSince, failures: entry.failures };
    return this.run("validate", entry, () => check(entry.resource, context));
  }

  run(
    hook: keyof typeof REASONS,
    entry: Entry<T>,
    work: () => unknown,
    checkTimeout = this.#state.settings.checkTimeout,
  ): Soon<Verdict> {
    const state = this.#state;
    const { label } = state.settings;
    const { shared } = state;
    state.checking++;
    const result = attempt(work, {
      deadlines: shared.waits,
      pending: shared.checks,
      timeout: checkTimeout,
      timedOut: () => {
        state.checkTimeouts++;
        return timeoutError(`${hook}${label.tag}`, checkTimeout, "checkTimeout");
      },
    });
    // The close may have been forced before the hook began, or from inside it.
    if (shared.isForced) shared.force();
    return after(result, (outcome) => {
      const passed = outcome.ok && (hook !== "validate" || outcome.value !== false);
      if (hook === "validate") this.#noteResult(entry, passed);
      if (!outcome.ok && !shared.isForced) state.events.emit("checkError", outcome.error, entry.resource);
      state.checking--;
      return shared.isForced ? "close" : passed ? null : REASONS[hook];
    });
  }

  #expiry(entry: Entry<T>, now: number): Verdict {
    if (this.#state.extension.lendsExpired === true) return null;
    return now >= entry.retiresAt ? "lifetime" : this.spares(entry) ? null : "idle";
  }

  #noteResult(entry: Entry<T>, passed: boolean): void {
    if (passed) this.failedNewChecks = 0;
    else if (entry.serial > this.#failingSince) this.failedNewChecks++;
    this.#failingSince = passed ? Infinity : Math.min(this.#failingSince, this.#state.lastSerial);
  }
}
