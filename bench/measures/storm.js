// The processor time to queue a crowd of callers and then reject them all.
import { contenders } from "../contenders.js";

const TIMEOUT = 1000;
const REASON = new Error("gone");

/** Each returns how to queue one caller, and how to make them all give up. */
const storms = {
  timeouts: ({ get }) => ({ join: get, cancel() {} }),
  "aborts, one signal"({ pool }) {
    const controller = new AbortController();
    return { join: () => pool.get({ signal: controller.signal }), cancel: () => controller.abort(REASON) };
  },
  "aborts, one each"({ pool }, name) {
    const handles = [];
    const join = () => {
      const handle = name === "tarn" ? pool.acquire() : new AbortController();
      handles.push(handle);
      return handle.promise ?? pool.get({ signal: handle.signal });
    };
    return { join, cancel: () => handles.forEach((handle) => handle.abort(REASON)) };
  },
};

export async function measure({ pool, storm, waiters }) {
  const contender = await contenders[pool](1, storm === "timeouts" ? TIMEOUT : 0);
  await contender.get();
  const { join, cancel } = storms[storm](contender, pool);
  const alive = setInterval(() => {}, 1000);
  const before = process.cpuUsage();
  await new Promise((resolve) => {
    let left = waiters;
    const rejected = () => --left === 0 && resolve();
    for (let count = 0; count < waiters; count++) join().catch(rejected);
    cancel();
  });
  const { user, system } = process.cpuUsage(before);
  clearInterval(alive);
  return { ms: (user + system) / 1000 };
}
