// The heap that one queued caller takes, its promise included.
import { setImmediate } from "node:timers/promises";
import { contenders } from "../contenders.js";
import { heapUsed } from "../heap.js";

export async function measure({ pool, waiters, timeout }) {
  const { get } = await contenders[pool](1, timeout);
  await get();
  const promises = new Array(waiters).fill(null);
  const before = heapUsed();
  for (const index of promises.keys()) promises[index] = get();
  await setImmediate();
  const bytes = (heapUsed() - before) / promises.length;
  // Used once more, or a pool with no timer would be collected before it was measured.
  get();
  return { bytes };
}
