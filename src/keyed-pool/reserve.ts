/** The share of the budget that one key may have to leave to the others. */
const RESERVED_SHARE = 0.1;
/** Short enough that a key which needs the whole budget gets it well within the default `getTimeout`. */
const RECENTLY_USED_MS = 10_000;

interface Claimant {
  readonly key: unknown;
  readonly share: number;
  readonly recentLoans: number;
  readonly refusedAt: number;
}

/**
 * While a loan of another key has begun or ended in the last 10 s, a key with n resources must leave min(n - 1, a tenth
 * of the budget) slots free or idle. So a key whose loans never end leaves room for the rest, and so does the next.
 */
export class Reserve {
  /** The key itself, and not its subpool, so that a key that was forgotten is not taken for another. */
  latestKey: unknown;
  #latestShare = 0;
  #latestUse = -Infinity;
  /** The latest use of any other key. */
  #previousUse = -Infinity;
  readonly #size: number;

  constructor(capacity: number) {
    this.#size = Math.floor(capacity * RESERVED_SHARE);
  }

  /** A loan of `key`, which holds `share` resources, has begun or ended. */
  used(key: unknown, now: number, share = 0): void {
    if (!isSameKey(key, this.latestKey)) {
      this.latestKey = key;
      this.#previousUse = this.#latestUse;
    }
    this.#latestUse = now;
    this.#latestShare = share;
  }

  /** Whether `claimant` must leave all of `spare` slots to other keys. */
  holdsBack(claimant: Claimant, spare: number, now: number): boolean {
    const { key, share, refusedAt } = claimant;
    // Of two large keys that hold each other back, the first to grow would otherwise starve the second for good.
    const isRival = !isSameKey(key, this.latestKey) && this.#latestShare >= share;
    const takesOne = isRival && spare >= Math.max(this.#size, 2) && now >= refusedAt + RECENTLY_USED_MS;
    return spare <= this.slotsFor(claimant) && now < this.endsAt(key) && !takesOne;
  }

  /**
   * How many free or idle slots a key must leave. The reserve limits growth, so a key whose idle resource went to
   * another leaves none to get it back.
   */
  slotsFor({ share, recentLoans }: Claimant): number {
    return share < recentLoans ? 0 : Math.min(Math.max(share - 1, 0), this.#size);
  }

  /** When `key` need leave none, unless another key is used meanwhile. */
  endsAt(key: unknown): number {
    return (isSameKey(key, this.latestKey) ? this.#previousUse : this.#latestUse) + RECENTLY_USED_MS;
  }
}

/** As a `Map` compares them. */
function isSameKey(one: unknown, other: unknown): boolean {
  return one === other || (one !== one && other !== other);
}
