import { checkCount, checkOptions } from "../internal/checks.js";
import { misuseError } from "../internal/errors.js";
import { printAs } from "../internal/inspect.js";
import { FreeIds } from "./free-ids.js";

export const MAX_ID = 2 ** 32 - 1;

/**
 * The settings of an {@link IDPool}.
 *
 * @group IDPool
 */
export interface IDPoolOptions {
  /**
   * The smallest id, from 0 to 2^32 - 1.
   *
   * @defaultValue 1
   */
  first?: number | undefined;
}

/**
 * Hands out small integer ids, no two alike at one time. From 1, an id is never larger than the most that
 * have been checked out at once. Go: `IDPool` and `NewIDPool`.
 *
 * @example
 * ```ts
 * import { IDPool } from "pools-ts";
 *
 * const ids = new IDPool();
 * const first = ids.get(); // 1
 * ids.get(); // 2
 * ids.put(first);
 * console.log(ids.get()); // 1 again
 * ```
 *
 * @group IDPool
 */
export class IDPool {
  /**
   * Every id up to this one is checked out or in `#free`. It moves exactly as the original's does,
   * down by one when that very id comes back, because the error texts quote it.
   */
  #highest: number;
  readonly #first: number;
  /** Counted from `#first`, so that its memory does not grow with that. */
  readonly #free = new FreeIds();

  static {
    printAs(this, "IDPool", ({ size }) => ({ size }));
  }

  /**
   * Makes a pool with no id checked out. Go: `NewIDPool`.
   *
   * @throws `TypeError` or `RangeError` for a bad or unknown option.
   */
  constructor(options: IDPoolOptions = {}) {
    checkOptions("options", options, ["first"]);
    const { first = 1 } = options;
    this.#first = checkCount("first", first, 0, MAX_ID);
    this.#highest = first - 1;
  }

  /** How many ids are checked out. */
  get size(): number {
    return this.#highest - this.#first + 1 - this.#free.size;
  }

  /**
   * Checks out the smallest free id, from `first`. Go: `Get`, which picks any free id.
   *
   * @throws `RangeError` if every id up to 2^32 - 1 is checked out.
   */
  get(): number {
    if (this.#free.size > 0) return this.#first + this.#free.takeSmallest();
    if (this.#highest === MAX_ID) throw new RangeError(`IDPool is limited to ${MAX_ID} (2^32 - 1) ids`);
    return ++this.#highest;
  }

  /**
   * Recycles an id. Go: `Put`.
   *
   * @throws `POOL_MISUSE` if it is not checked out; `TypeError` or `RangeError` if it is no uint32.
   */
  put(id: number): void {
    if (checkCount("id", id, 0, MAX_ID) < this.#first || id > this.#highest) {
      throw misuseError(
        `IDPool.Put(${id}): invalid value, must be in the range [${this.#first},${this.#highest}]`,
      );
    }
    if (this.#free.has(id - this.#first))
      throw misuseError(`IDPool.Put(${id}): can't put value that was already recycled`);
    if (id === this.#highest) this.#highest--;
    else this.#free.add(id - this.#first);
  }
}
