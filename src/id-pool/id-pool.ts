import { checkCount } from "../internal/checks.js";
import { misuseError } from "../internal/errors.js";
import { printAs } from "../internal/inspect.js";
import { FreeIds } from "./free-ids.js";

const MAX_ID = 2 ** 32 - 1;

/**
 * Hands out small integer ids, no two alike at one time. An id is never larger than the most that have
 * been checked out at once. Go: `IDPool` and `NewIDPool`.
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
  #highest = 0;
  readonly #free = new FreeIds();

  static {
    printAs(this, "IDPool", ({ size }) => ({ size }));
  }

  /** How many ids are checked out. */
  get size(): number {
    return this.#highest - this.#free.size;
  }

  /**
   * Checks out the smallest free id, from 1. Go: `Get`, which picks any free id.
   *
   * @throws `RangeError` if all 2^32 - 1 ids are checked out.
   */
  get(): number {
    if (this.#free.size > 0) return this.#free.takeSmallest();
    if (this.#highest === MAX_ID) throw new RangeError(`IDPool is limited to ${MAX_ID} (2^32 - 1) ids`);
    return ++this.#highest;
  }

  /**
   * Recycles an id. Go: `Put`.
   *
   * @throws `POOL_MISUSE` if it is not checked out; `TypeError` or `RangeError` if it is no uint32.
   */
  put(id: number): void {
    if (checkCount("id", id, 0, MAX_ID) === 0 || id > this.#highest) {
      throw misuseError(`IDPool.Put(${id}): invalid value, must be in the range [1,${this.#highest}]`);
    }
    if (this.#free.has(id)) throw misuseError(`IDPool.Put(${id}): can't put value that was already recycled`);
    if (id === this.#highest) this.#highest--;
    else this.#free.add(id);
  }
}
