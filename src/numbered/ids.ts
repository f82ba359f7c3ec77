import { wrongNumber } from "../internal/checks.js";

/**
 * An int64: a safe integer or a `bigint`. `5` and `5n` are the same id. A `number` past 2^53 is refused,
 * since it may already have been rounded to a neighbour.
 *
 * @group Numbered
 */
export type Int64 = number | bigint;

/** The one form of an id that serves as a key: a `number` wherever that is exact. */
export function toKey(id: Int64): Int64 {
  if (Number.isSafeInteger(id)) return id;
  if (typeof id !== "bigint") throw wrongNumber("id", "a safe integer or a bigint", id);
  if (BigInt.asIntN(64, id) !== id) throw new RangeError(`id must be from -2^63 to 2^63 - 1, got ${id}n`);
  return Number.isSafeInteger(Number(id)) ? Number(id) : id;
}

export const MAX_ENTRIES = 2 ** 24 - 1;
const HALF = 2 ** 23;

/**
 * A map of up to {@link MAX_ENTRIES}. One V8 `Map` can hold that many, but once it is over half full,
 * deleting and adding makes it try to grow past its limit and throw. So there are two.
 */
export class IdMap<V> {
  readonly #first = new Map<Int64, V>();
  readonly #second = new Map<Int64, V>();

  get(key: Int64): V | undefined {
    return this.#first.get(key) ?? this.#second.get(key);
  }

  /** `key` must be absent. */
  add(key: Int64, value: V): void {
    (this.#first.size < HALF ? this.#first : this.#second).set(key, value);
  }

  delete(key: Int64): void {
    if (!this.#first.delete(key)) this.#second.delete(key);
  }
}
