import { IDPool as NativeIDPool, MAX_ID } from "../id-pool/id-pool.js";
import { checkCount } from "../internal/checks.js";

/**
 * {@link pools-ts!IDPool | IDPool} under Go's names.
 *
 * @example
 * ```ts
 * import * as pools from "pools-ts/go";
 *
 * const ids = pools.NewIDPool();
 * const id = ids.Get();
 * ids.Put(id);
 * ```
 *
 * @group IDPool
 */
export class IDPool {
  /** The pool underneath. */
  readonly native: NativeIDPool;

  /** The same as {@link NewIDPool}. */
  constructor(initValue = 0) {
    this.native = new NativeIDPool({ first: checkCount("initValue", initValue, 0, MAX_ID - 1) + 1 });
  }

  /** Checks out the smallest free id. */
  Get(): number {
    return this.native.get();
  }

  /**
   * Recycles an id.
   *
   * @throws `POOL_MISUSE` if it is not checked out.
   */
  Put(id: number): void {
    this.native.put(id);
  }
}

/**
 * Makes an {@link IDPool}, whose first id is `initValue + 1`.
 *
 * @example
 * ```ts
 * import { NewIDPool } from "pools-ts/go";
 *
 * console.log(NewIDPool(100).Get()); // → 101
 * ```
 *
 * @group IDPool
 */
export function NewIDPool(initValue = 0): IDPool {
  return new IDPool(initValue);
}
