import { type BatchObservableCallback, type Meter, metrics } from "@opentelemetry/api";
import type { DestroyReason } from "../core/index.js";
import { checkOptions, checkString, wrongType } from "../internal/checks.js";
import type { KeyedPool } from "../keyed-pool/keyed-pool.js";
import type { ResourcePool } from "../resource-pool/resource-pool.js";
import { createInstruments, POOL_NAME, STATE } from "./instruments.js";

/** The settings of {@link instrument}. */
export interface InstrumentOptions {
  /**
   * The `db.client.connection.pool.name` attribute. Give each pool in the process its own.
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
 * Reports a pool under OpenTelemetry's `db.client.connection.*` conventions, with times in seconds. A
 * `KeyedPool` is reported as one pool, so that its keys cannot flood the metrics.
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
 * @param pool - For a `pools-ts/go` wrapper or a `pools-ts/pg` pool, its `native`.
 * @returns A function that removes every listener and callback. Closing the pool does not call it.
 * @throws `TypeError` for a bad argument.
 */
export function instrument<T extends object, K = unknown>(
  pool: ResourcePool<T> | KeyedPool<K, T>,
  options: InstrumentOptions = {},
): () => void {
  if (!hasMethods(pool, "on", "off", "stats")) throw wrongType("pool", "a ResourcePool or KeyedPool", pool);
  checkOptions("options", options, ["name", "meter"]);
  const { name = pool.name } = options;
  if (name === undefined) throw wrongType("name", "a string, here or among the pool's options", name);
  const named = { [POOL_NAME]: checkString("name", name) };
  const { meter = metrics.getMeter("pools-ts") } = options;
  if (!hasMethods(meter, "addBatchObservableCallback"))
    throw wrongType("meter", "an OpenTelemetry Meter", meter);
  const { levels, timeouts, createTime, waitTime, useTime } = createInstruments(meter);

  const observe: BatchObservableCallback = (result) => {
    const stats = pool.stats();
    result.observe(levels.count, stats.idle, { ...named, [STATE]: "idle" });
    // One that is being checked is open and cannot be had, so that the two states add up to `active`.
    result.observe(levels.count, stats.active - stats.idle, { ...named, [STATE]: "used" });
    result.observe(levels.limit, stats.capacity, named);
    result.observe(levels.max, stats.capacity, named);
    result.observe(levels.idleMin, stats.minIdle, named);
    result.observe(levels.pending, stats.pending, named);
  };

  // Kept here, not in the pool, so that a pool nobody instruments does not read the clock for it.
  const lentAt = new WeakMap<T, number>();
  const onGet = (resource: T, waited: number): void => {
    lentAt.set(resource, performance.now());
    waitTime.record(waited / 1000, named);
  };
  const onPut = (resource: T | null): void => {
    const since = resource === null ? undefined : lentAt.get(resource);
    if (since !== undefined) useTime.record((performance.now() - since) / 1000, named);
  };
  const onDestroy = (resource: T, reason: DestroyReason): void => {
    if (reason === "discard") onPut(resource);
  };
  const onCreate = (_resource: T, took: number): void => createTime.record(took / 1000, named);
  const onTimeout = (): void => timeouts.add(1, named);
  const connect = (method: "on" | "off"): void => {
    // A `KeyedPool`'s events differ only by the key, which these listeners ignore.
    const emitter = pool as ResourcePool<T>;
    emitter[method]("get", onGet)[method]("put", onPut)[method]("destroy", onDestroy);
    emitter[method]("create", onCreate)[method]("timeout", onTimeout);
  };

  // A series that starts at 0 lets a rate show the very first timeout.
  timeouts.add(0, named);
  meter.addBatchObservableCallback(observe, Object.values(levels));
  connect("on");
  return () => {
    meter.removeBatchObservableCallback(observe, Object.values(levels));
    connect("off");
  };
}

function hasMethods(value: unknown, ...names: string[]): boolean {
  return names.every(
    (name) => typeof (value as Record<string, unknown> | null | undefined)?.[name] === "function",
  );
}
