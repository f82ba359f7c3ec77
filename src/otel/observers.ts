// Each starts to report one kind of pool, and returns the function that stops it.
import type { BatchObservableCallback, Meter, ObservableCallback } from "@opentelemetry/api";
import type { DestroyReason, PoolError, PoolErrorCode, ResourcePool } from "../index.js";
import { COUNTED, REFUSED } from "../internal/extras.js";
import { createInstruments, createNumberedSize, type Instruments, POOL_NAME, STATE } from "./instruments.js";
import { Namesakes } from "./namesakes.js";

const REJECTIONS: PoolErrorCode[] = [
  "POOL_TIMEOUT",
  "POOL_CREATE_TIMEOUT",
  "POOL_QUEUE_FULL",
  "POOL_OVERLOADED",
  "POOL_CLOSED",
];

/** The reasons that mean trouble. The series of the others begin with their first resource. */
const FAULTS: DestroyReason[] = ["discard", "evict", "invalid", "reset", "failures", "loanTimeout"];

type Sized = { readonly size: number };
type Levelled = Pick<ResourcePool<object>, "stats" | "loans">;

const numberedByName = new Namesakes<Sized>();
const poolsByName = new Namesakes<Levelled>();

const sum = <V>(items: V[], read: (item: V) => number): number =>
  items.reduce((total, it) => total + read(it), 0);

export function observeNumbered(numbered: Sized, meter: Meter, name: string): () => void {
  return numberedByName.join(meter, name, numbered, (all) => {
    const size = createNumberedSize(meter);
    const observe: ObservableCallback = (result) =>
      result.observe(
        sum(all(), (it) => it.size),
        { [POOL_NAME]: name },
      );
    size.addCallback(observe);
    return () => size.removeCallback(observe);
  });
}

function observeLevels(
  all: () => Levelled[],
  meter: Meter,
  name: string,
  { levels, oldestLoan }: Instruments,
): () => void {
  const named = { [POOL_NAME]: name };
  const observe: BatchObservableCallback = (result) => {
    const stats = all().map((pool) => pool.stats());
    const total = (key: "idle" | "active" | "capacity" | "minIdle" | "pending"): number =>
      sum(stats, (it) => it[key]);
    result.observe(levels.count, total("idle"), { ...named, [STATE]: "idle" });
    // One that is being checked is open and cannot be had, so that the two states add up to `active`.
    result.observe(levels.count, total("active") - total("idle"), { ...named, [STATE]: "used" });
    result.observe(levels.limit, total("capacity"), named);
    result.observe(levels.max, total("capacity"), named);
    result.observe(levels.idleMin, total("minIdle"), named);
    result.observe(levels.pending, total("pending"), named);
    result.observe(
      oldestLoan,
      all().reduce((age, pool) => Math.max(age, pool.loans()[0]?.age ?? 0), 0) / 1000,
      named,
    );
  };
  const observed = [...Object.values(levels), oldestLoan];
  meter.addBatchObservableCallback(observe, observed);
  return () => meter.removeBatchObservableCallback(observe, observed);
}

/** A `KeyedPool` will do: its events differ only by the key, which these listeners ignore. */
export function observePool<T extends object>(pool: ResourcePool<T>, meter: Meter, name: string): () => void {
  const named = { [POOL_NAME]: name };
  const instruments = createInstruments(meter);
  const { timeouts, rejections, createErrors, retired, createTime, waitTime, useTime } = instruments;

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
  const leave = poolsByName.join(meter, name, pool, (all) => observeLevels(all, meter, name, instruments));
  connect("on");
  return () => {
    leave();
    connect("off");
  };
}
