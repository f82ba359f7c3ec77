import type { Deadline, Deadlines } from "../../internal/deadlines.js";

/** What is kept about a loan that has a label, a `leakThreshold` or a `loanTimeout`. Any other has no watch. */
export class LoanWatch {
  #leak: Deadline | null = null;
  #limit: Deadline | null = null;
  #isHolding = false;
  readonly #deadlines: Deadlines;

  constructor(
    deadlines: Deadlines,
    readonly label: string | undefined,
    readonly trace: Error | undefined,
  ) {
    this.#deadlines = deadlines;
  }

  reportAt(due: number, expire: () => void): void {
    this.#leak = this.#deadlines.add(due, { expire });
  }

  revokeAt(due: number, expire: () => void): void {
    this.#limit = this.#deadlines.add(due, { expire });
  }

  /** For a `use`, whose caller waits for the `loanTimeout` if the work never ends. */
  keepProcessAlive(): void {
    if (this.#limit === null) return;
    this.#isHolding = true;
    this.#deadlines.hold();
  }

  stop(): void {
    this.#deadlines.cancel(this.#leak);
    this.#deadlines.cancel(this.#limit);
    if (this.#isHolding) this.#deadlines.release();
  }
}
