import { type Meter, metrics } from "@opentelemetry/api";
import type { KeyedPool, Numbered, ResourcePool } from "../index.js";
import { checkOptions, checkString, wrongType } from "../internal/checks.js";
import { observeNumbered, observePool } from "./observers.js";

/** The settings of {@link instrument}. */
export interface InstrumentOptions {
  /**
   * The `db.client.connection.pool.name` attribute. Pools of one name are reported as one, with their counts added up.
   *
   * @defaultValue the pool's `name` option; one of the two is required
   */
  name?: string | undefined;
  /**
   * Where to report.
   *
   * @defaultValue the meter `pools-ts` of the global provider, which must be registered before the call
   */
  meter?: Meter | undefined;
}

/**
 * Reports a pool under OpenTelemetry's `db.client.connection.*` conventions, with times in seconds, and what
 * those lack as `pools_ts.*`. A `KeyedPool` is reported as one pool, so that its keys cannot flood the metrics. A
 * `Numbered` is reported as `pools_ts.numbered.size`.
 *
 * @example
 * ```ts
 * import { createPool } from "pools-ts";
 * import { instrument } from "pools-ts/otel";
 *
 * const pool = createPool(async () => ({ close() {} }), { name: "orders" });
 * const stop = instrument(pool);
 * await pool.close();
 * stop();
 * ```
 *
 * @param pool - A `pools-ts/go` wrapper or a pool of `pools-ts/pg` or `pools-ts/mysql2` will do too.
 * @returns A function that removes every listener and callback. Closing the pool does not call it.
 * @throws `TypeError` for a bad argument.
 */
export function instrument<T extends object, K = unknown, V = unknown>(
  pool: ResourcePool<T> | KeyedPool<K, T> | Numbered<V> | { readonly native: ResourcePool<T> | Numbered<V> },
  options: InstrumentOptions = {},
): () => void {
  const native: unknown = (pool as { native?: unknown } | null | undefined)?.native ?? pool;
  const isNumbered = hasMethods(native, "getOutdated");
  if (!isNumbered && !hasMethods(native, "on", "off", "stats")) {
    throw wrongType("pool", "a ResourcePool, KeyedPool or Numbered, or a wrapper of one", pool);
  }
  checkOptions("options", options, ["name", "meter"]);
  const { name = (native as { name?: string }).name } = options;
  if (name === undefined) throw wrongType("name", "a string, here or among the pool's options", name);
  checkString("name", name);
  const { meter = metrics.getMeter("pools-ts") } = options;
  if (!hasMethods(meter, "addBatchObservableCallback"))
    throw wrongType("meter", "an OpenTelemetry Meter", meter);
  return isNumbered
    ? observeNumbered(native as Numbered<V>, meter, name)
    : observePool(native as ResourcePool<T>, meter, name);
}

function hasMethods(value: unknown, ...names: string[]): boolean {
  return names.every(
    (name) => typeof (value as Record<string, unknown> | null | undefined)?.[name] === "function",
  );
}
