import { checkFunction, checkOptionalFunction, checkOptions, wrongType } from "../internal/checks.js";
import { readClock } from "../internal/clock.js";
import { Deadlines } from "../internal/deadlines.js";
import { printAs } from "../internal/inspect.js";

/** An unused object survives at most two of these. Under a second, to leave room for late timers. */
const GENERATION_MS = 900;

/**
 * The settings of an {@link ObjectPool}.
 *
 * @group ObjectPool
 */
export interface ObjectPoolOptions<T> {
  /**
   * Clears an object during `put`, synchronously. If it throws, so does `put`, and the object is not kept.
   *
   * @defaultValue none
   */
  reset?: ((object: T) => void) | undefined;
}

/**
 * Keeps scratch objects for reuse within a burst, and gives up to the garbage collector any left unused
 * for two seconds. It pays for large buffers, not for small objects. Go: `sync.Pool`.
 *
 * Like Go's, it keeps no record of loans: an object need not come back, and one put twice is lent twice.
 *
 * @example
 * ```ts
 * import { ObjectPool } from "pools-ts/patterns";
 *
 * const buffers = new ObjectPool(() => new Uint8Array(65_536));
 * const buffer = buffers.get();
 * console.log(new TextEncoder().encodeInto("hello", buffer).written);
 * buffers.put(buffer);
 * ```
 *
 * @group ObjectPool
 */
export class ObjectPool<T extends object> {
  /** Put back during this generation. */
  #young: T[] = [];
  /** Put back during the last one, and not wanted since. */
  #old: T[] = [];
  /** True whenever the pool holds anything. */
  #ageing = false;
  readonly #deadlines = new Deadlines();
  readonly #create: () => T;
  readonly #reset: ObjectPoolOptions<T>["reset"];

  static {
    printAs(this, "ObjectPool", (pool) => ({ idle: pool.#young.length + pool.#old.length }));
  }

  /** Makes an empty pool. `create` is Go's `New`. */
  constructor(create: () => T, options: ObjectPoolOptions<T> = {}) {
    this.#create = checkFunction("create", create);
    checkOptions("options", options, ["reset"]);
    this.#reset = checkOptionalFunction("reset", options.reset);
  }

  /** Returns the object put back most recently, or a new one. Go: `Get`. */
  get(): T {
    return this.#young.pop() ?? this.#old.pop() ?? checkIsObject("create's result", this.#create());
  }

  /** Resets an object and keeps it for a while. Do not use it afterwards. Go: `Put`. */
  put(object: T): void {
    checkIsObject("object", object);
    this.#reset?.(object);
    this.#young.push(object);
    if (this.#ageing) this.#deadlines.follow();
    else this.#startGeneration();
  }

  #startGeneration(): void {
    this.#ageing = true;
    this.#deadlines.add(readClock() + GENERATION_MS, { expire: () => this.#endGeneration() });
  }

  #endGeneration(): void {
    this.#old = this.#young;
    this.#young = [];
    this.#ageing = false;
    if (this.#old.length > 0) this.#startGeneration();
  }
}

function checkIsObject<V>(name: string, value: V): V {
  if ((typeof value === "object" && value !== null) || typeof value === "function") return value;
  throw wrongType(name, "an object", value);
}
