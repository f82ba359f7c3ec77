import { OPTIONS, readSettings, withDefaults } from "../core/index.js";
import type { CreatePoolOptions, OpenLoan, ResourcePoolEvents, Settings } from "../core/index.js";
import { checkCount, checkOptionalFunction, checkOptions } from "../internal/checks.js";
import type { FactoryContext } from "../internal/resource.js";

/**
 * Creates a resource for `key`.
 *
 * @group KeyedPool
 */
export type KeyedFactory<K, T> = (key: K, context: FactoryContext) => T | PromiseLike<T>;

/**
 * The settings of a {@link KeyedPool}. Those that it shares with {@link createPool} have the same defaults,
 * and apply to each key by itself.
 *
 * @group KeyedPool
 */
export interface KeyedPoolOptions<K, T> extends Omit<
  CreatePoolOptions<T>,
  "capacity" | "maxCap" | "minIdle" | "creation"
> {
  /**
   * The budget: the most resources of all keys together, half-made and half-closed ones included.
   *
   * @defaultValue 10
   */
  capacity?: number | undefined;
  /**
   * The most resources of one key, from 1 to `capacity`.
   *
   * @defaultValue `capacity`
   */
  capacityPerKey?: number | undefined;
  /**
   * Converts a resource from one key to another, where the pool would otherwise close it to make room. A
   * throw or `checkTimeout` closes it, and the caller gets a new one.
   *
   * @defaultValue none
   */
  rekey?: ((resource: T, to: K, from: K) => unknown) | undefined;
}

/**
 * The events of a {@link KeyedPool}: those of a `ResourcePool`, each with the key as its last argument.
 * `close` is of the whole pool, and has none.
 *
 * @group KeyedPool
 */
export type KeyedPoolEvents<K, T> = {
  [Name in Exclude<keyof ResourcePoolEvents<T>, "resize">]: Name extends "close"
    ? []
    : [...ResourcePoolEvents<T>[Name], key: K];
};

/**
 * One loan, as {@link KeyedPool.loans} lists it.
 *
 * @group KeyedPool
 */
export interface KeyedLoan<K, T> extends OpenLoan<T> {
  /** The key that it was borrowed for. */
  readonly key: K;
}

/** @internal */
export interface KeyedSettings<K, T> extends Pick<KeyedPoolOptions<K, T>, "rekey"> {
  readonly capacity: number;
  readonly perKey: Settings<T>;
}

/** @internal */
export function readKeyedSettings<K, T>(options: KeyedPoolOptions<K, T>): KeyedSettings<K, T> {
  const refused = ["maxCap", "minIdle", "creation"];
  const shared = OPTIONS.filter((name) => !refused.includes(name));
  checkOptions("options", options, [...shared, "capacityPerKey", "rekey"]);
  const filled = withDefaults(options);
  const capacity = checkCount("capacity", filled.capacity, 1);
  const { capacityPerKey = capacity } = options;
  filled.capacity = checkCount("capacityPerKey", capacityPerKey, 1, capacity);
  return {
    capacity,
    perKey: readSettings(filled, "KeyedPool"),
    rekey: checkOptionalFunction("rekey", options.rekey),
  };
}
