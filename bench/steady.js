import { passTurn } from "./turns.js";

const WARM_UP_MS = 300;
const SLICES = 30;
const SLICE_MS = 20;

/**
 * Runs `callers` copies of `loop`, each going round while `more()` says so, and returns the nanoseconds
 * for one lap in the steady state. The clock is read once in 256 laps, so that it does not count.
 */
export async function steady(callers, loop, now = () => performance.now()) {
  const total = { slices: 0, laps: 0, ms: 0 };
  let warm = false;
  let laps = 0;
  let began = now();
  const checkClock = () => {
    const ms = now() - began;
    if (warm ? ms < SLICE_MS : ms < WARM_UP_MS || laps <= 2 * callers) return;
    if (warm) {
      total.slices++;
      total.laps += laps;
      total.ms += ms;
    }
    warm = true;
    passTurn();
    laps = 0;
    began = now();
  };
  const more = () => {
    if (total.slices === SLICES) return false;
    if ((++laps & 255) === 0) checkClock();
    return true;
  };
  await Promise.all(Array.from({ length: callers }, () => loop(more)));
  return { ns: (total.ms * 1e6) / total.laps };
}
