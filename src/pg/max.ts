import { Part, type Parts } from "../core/index.js";
import { MAX_CAPACITY } from "../internal/checks.js";
import { NO_TERMS } from "../internal/wait-options.js";

/**
 * Follows changes to `options.max` as `pg.Pool` does. A lower one closes no client, and takes the slots as they
 * become empty. A higher one makes room for new callers, and opens nothing for those who are waiting already.
 */
export class Max<T extends object> extends Part<T, Parts<T>> {
  /** Empty slots that were added while callers waited, and are not for them. */
  forNewcomers = 0;
  /** A `max` of 0 opens no client. A core has at least one slot, which the policy must then leave empty. */
  #isZero = false;
  /** The capacity that has yet to be reached. */
  #wanted: number | undefined;
  #seen: unknown;
  readonly #read: () => unknown;

  constructor(parts: Parts<T>, read: () => unknown) {
    super(parts);
    this.#read = read;
    this.#seen = read();
  }

  /** `end` serves those who wait, whatever the `max`. */
  get allowsConnects(): boolean {
    return !this.#isZero || this.state.capacity.closed;
  }

  follow(): void {
    const max = this.#read();
    if (!Object.is(max, this.#seen)) {
      this.#seen = max;
      // pg compares its count with whatever it finds, so what is no number is no limit.
      const count = Math.ceil(Number(max));
      this.#isZero = count < 1;
      this.#wanted = count < MAX_CAPACITY ? Math.max(count, 1) : MAX_CAPACITY;
    }
    if (this.#wanted !== undefined) this.#resize(this.#wanted);
    if (this.callers.queued === 0 || this.state.capacity.closed) this.forNewcomers = 0;
  }

  #resize(wanted: number): void {
    const { capacity, filled } = this.state;
    const size = Math.max(wanted, Math.min(filled, capacity.target));
    if (size === wanted) this.#wanted = undefined;
    if (size === capacity.target || (capacity.closed && size > capacity.target)) return;
    this.forNewcomers = Math.max(this.forNewcomers + size - capacity.target, 0);
    void this.parts.resizer.resize(size, NO_TERMS);
  }
}
