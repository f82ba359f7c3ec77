import type { Deadline, Deadlines } from "../../internal/deadlines.js";

/** The timers of all a pool's loans. Only `limits` ever keeps the process alive. */
export type LoanDeadlines = Readonly<Record<"leaks" | "limits", Deadlines>>;

export interface LoanTerms {
  readonly label: string | undefined;
  readonly trace: Error | undefined;
  /** When to report the loan, and when to revoke it. */
  leakAt: number;
  limitAt: number;
  readonly onLeak: () => void;
  readonly onLimit: () => void;
}

/** What is kept about a loan that has a label, a `leakThreshold` or a `loanTimeout`. Any other has no watch. */
export class LoanWatch {
  readonly terms: LoanTerms;
  #leak: Deadline | null = null;
  #limit: Deadline | null = null;
  #isHolding = false;
  readonly #deadlines: LoanDeadlines;

  constructor(deadlines: LoanDeadlines, terms: LoanTerms) {
    this.#deadlines = deadlines;
    this.terms = terms;
    this.start();
  }

  start(): void {
    const { leakAt, limitAt, onLimit } = this.terms;
    this.#leak = this.#deadlines.leaks.add(leakAt, this);
    this.#limit = this.#deadlines.limits.add(limitAt, { expire: onLimit });
  }

  /** A leak is reported once. */
  expire(): void {
    this.terms.leakAt = Infinity;
    this.terms.onLeak();
  }

  /** For a `use`, whose caller waits for the `loanTimeout` if the work never ends. */
  keepProcessAlive(): void {
    if (this.#limit === null) return;
    this.#isHolding = true;
    this.#deadlines.limits.hold();
  }

  stop(): void {
    this.#deadlines.leaks.cancel(this.#leak);
    this.#deadlines.limits.cancel(this.#limit);
    if (this.#isHolding) this.#deadlines.limits.release();
    this.#isHolding = false;
  }
}
