import { IDPool as NativeIDPool } from "../id-pool/id-pool.js";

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
  readonly native: NativeIDPool = new NativeIDPool();

  /** Checks out the smallest free id, from 1. */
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
 * Makes an {@link IDPool}.
 *
 * @group IDPool
 */
export function NewIDPool(): IDPool {
  return new IDPool();
}
