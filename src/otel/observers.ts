// Each starts to report one kind of pool, and returns the function that stops it.
import type { Attributes, BatchObservableCallback, Meter, ObservableCallback } from "@opentelemetry/api";
import type { DestroyReason, PoolError, PoolErrorCode, ResourcePool } from "../index.js";
import { COUNTED, REFUSED } from "../internal/extras.js";
import { createInstruments, createNumberedSize, STATE } from "./instruments.js";

const REJECTIONS: PoolErrorCode[] = [
  "POOL_TIMEOUT",
  "POOL_CREATE_TIMEOUT",
  "POOL_QUEUE_FULL",
  "POOL_OVERLOADED",
  "POOL_CLOSED",
];

/** The reasons that mean trouble. The series of the others begin with their first resource. */
const FAULTS: DestroyReason[] = ["discard", "evict", "invalid", "reset", "failures", "loanTimeout"];

export function observeNumbered(
  numbered: { readonly size: number },
  meter: Meter,
  named: Attributes,
): () => void {
  const size = createNumberedSize(meter);
  const observe: ObservableCallback = (result) => result.observe(numbered.size, named);
  size.addCallback(observe);
  return () => size.removeCallback(observe);
}

/** A `KeyedPool` will do: its events differ only by the key, which these listeners ignore. */
export function observePool<T extends object>(
  pool: ResourcePool<T>,
  meter: Meter,
  named: Attributes,
): () => void {
  const { levels, oldestLoan, timeouts, rejections, createErrors, retired, createTime, waitTime, useTime } =
    createInstruments(meter);

  const observe: BatchObservableCallback = (result) => {
    const stats = pool.stats();
    result.observe(levels.count, stats.idle, { ...named, [STATE]: "idle" });
    // One that is being checked is open and cannot be had, so that the two states add up to `active`.
    result.observe(levels.count, stats.active - stats.idle, { ...named, [STATE]: "used" });
    result.observe(levels.limit, stats.capacity, named);
    result.observe(levels.max, stats.capacity, named);
    result.observe(levels.idleMin, stats.minIdle, named);
    result.observe(levels.pending, stats.pending, named);
    result.observe(oldestLoan, (pool.loans()[0]?.age ?? 0) / 1000, named);
  };

  // Kept here, not in the pool, so that a pool nobody instruments does not read the clock for it.
  const lentAt = new WeakMap<T, number>();
  const onGet = (resource: T, waited: number): void => {
    lentAt.set(resource, performance.now());
    waitTime.record(waited / 1000, named);
  };
  const onPut = (resource: T | null): void => {
    const since = resource === null ? undefined : lentAt.get(resource);
    if (since === undefined) return;
    lentAt.delete(resource as T);
    useTime.record((performance.now() - since) / 1000, named);
  };
  const onDestroy = (resource: T, reason: DestroyReason): void => {
    retired.add(1, { ...named, reason });
    // A loan that is discarded or revoked ends here.
    onPut(resource);
  };
  const onCreate = (_resource: T, took: number): void => createTime.record(took / 1000, named);
  const onCounted = (what: string): void => (what === "timeout" ? timeouts : createErrors).add(1, named);
  const onRefused = ({ code }: Pick<PoolError, "code">, count: number): void =>
    rejections.add(count, { ...named, "error.type": code });
  const connect = (method: "on" | "off"): void => {
    pool[method]("get", onGet)[method]("put", onPut)[method]("destroy", onDestroy);
    pool[method]("create", onCreate)[method](COUNTED as never, onCounted as never);
    pool[method](REFUSED as never, onRefused as never);
  };

  // A series that starts at 0 lets a rate show the very first event.
  timeouts.add(0, named);
  createErrors.add(0, named);
  for (const code of REJECTIONS) onRefused({ code }, 0);
  for (const reason of FAULTS) retired.add(0, { ...named, reason });
  const observed = [...Object.values(levels), oldestLoan];
  meter.addBatchObservableCallback(observe, observed);
  connect("on");
  return () => {
    meter.removeBatchObservableCallback(observe, observed);
    connect("off");
  };
}
