import { unwatch, watch } from "../../internal/abort.js";
import type { Deadline, Deadlines } from "../../internal/deadlines.js";

/** The timers of all a pool's loans. Only `limits` ever keeps the process alive. */
export type LoanDeadlines = Readonly<Record<"leaks" | "limits", Deadlines>>;

export interface LoanTerms {
  readonly label: string | undefined;
  readonly trace: Error | undefined;
  readonly loanTimeout: number;
  readonly loanSignal: AbortSignal | undefined;
  /** When to report the loan. */
  leakAt: number;
  /** It is revoked `limit` ms after `limitFrom`: its `loanTimeout` and its start, until it is renewed. 0 for never. */
  limit: number;
  limitFrom: number;
  readonly onLeak: () => void;
  readonly onLimit: () => void;
  readonly onAbort: (reason: unknown) => void;
}

/** What is kept about a loan that has a label, a signal, a `leakThreshold` or a deadline. Any other has no watch. */
export class LoanWatch {
  readonly terms: LoanTerms;
  #leak: Deadline | null = null;
  #limit: Deadline | null = null;
  #isHolding = false;
  /** The `loanSignal`, while it is listened to. */
  #signal: AbortSignal | undefined;
  readonly #deadlines: LoanDeadlines;

  constructor(deadlines: LoanDeadlines, terms: LoanTerms) {
    this.#deadlines = deadlines;
    this.terms = terms;
    this.start();
  }

  start(): void {
    const { leakAt, limit, limitFrom, onLimit, loanSignal } = this.terms;
    this.#leak = this.#deadlines.leaks.add(leakAt, this);
    this.#limit = this.#deadlines.limits.add(limitFrom + (limit || Infinity), { expire: onLimit });
    if (loanSignal === undefined) return;
    watch((this.#signal = loanSignal), this);
    // It may have aborted while a wrong guess had the watch stopped.
    if (loanSignal.aborted) queueMicrotask(() => this.revokeIfAborted());
  }

  /** A leak is reported once. */
  expire(): void {
    this.terms.leakAt = Infinity;
    this.terms.onLeak();
  }

  abort(reason: unknown): void {
    this.stop();
    this.terms.onAbort(reason);
  }

  /** No listener that is added during or after an abort hears of it. */
  revokeIfAborted(): void {
    if (this.#signal?.aborted === true) this.abort(this.#signal.reason);
  }

  /** For a `use`, whose caller waits for the `loanTimeout` if the work never ends. */
  keepProcessAlive(): void {
    if (this.#limit === null || this.#isHolding) return;
    this.#isHolding = true;
    this.#deadlines.limits.hold();
  }

  stop(): void {
    this.#deadlines.leaks.cancel(this.#leak);
    this.#deadlines.limits.cancel(this.#limit);
    if (this.#isHolding) this.#deadlines.limits.release();
    this.#isHolding = false;
    if (this.#signal !== undefined) unwatch(this.#signal, this);
    this.#signal = undefined;
  }
}
