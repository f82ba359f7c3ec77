import { type CreatePoolOptions, OPTIONS, withDefaults } from "../core/index.js";
import { checkOptions } from "../internal/checks.js";
import type { Closable, CloseOption, Factory } from "../internal/resource.js";
import { ResourcePool } from "./resource-pool.js";

/**
 * Makes a {@link ResourcePool} with defaults fit for production, whose resources are closed by the `close`
 * option.
 *
 * @group ResourcePool
 */
export function createPool<T extends object>(
  factory: Factory<T>,
  options: CreatePoolOptions<T> & CloseOption<T>,
): ResourcePool<T>;
/**
 * Makes a {@link ResourcePool} with defaults fit for production. This is where new code starts. It has
 * ten slots, timeouts, expiry and background creation, and each of its {@link CreatePoolOptions} gives its default.
 *
 * @example
 * ```ts
 * import { createPool } from "pools-ts";
 *
 * const connect = async () => ({
 *   query: async (sql: string) => `ran ${sql}`,
 *   close() {},
 * });
 *
 * await using pool = createPool(connect, { capacity: 20 });
 * console.log(await pool.use((db) => db.query("select 1"))); // → ran select 1
 * ```
 *
 * @throws `TypeError` or `RangeError` for a bad or unknown option.
 * @group ResourcePool
 */
export function createPool<T extends object>(
  factory: Factory<T> & Factory<Closable>,
  options?: CreatePoolOptions<T>,
): ResourcePool<T>;
export function createPool<T extends object>(
  factory: Factory<T>,
  options: CreatePoolOptions<T> = {},
): ResourcePool<T> {
  checkOptions("options", options, OPTIONS);
  return new ResourcePool(factory as Factory<T> & Factory<Closable>, withDefaults(options));
}
