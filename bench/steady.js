const WARM_UP_MS = 300;
const MEASURED_MS = 600;

/**
 * Runs `callers` copies of `loop`, each going round while `more()` says so, and returns the nanoseconds
 * for one turn in the steady state. The clock is read once in 256 turns, so that it does not count.
 */
export async function steady(callers, loop) {
  let turns = 0;
  let start;
  let result;
  const began = performance.now();
  const checkClock = () => {
    const now = performance.now();
    if (start === undefined) {
      if (now - began >= WARM_UP_MS && turns > 2 * callers) start = { now, turns };
    } else if (now - start.now >= MEASURED_MS) {
      result ??= { ns: ((now - start.now) * 1e6) / (turns - start.turns) };
    }
  };
  const more = () => {
    if ((++turns & 255) === 0) checkClock();
    return result === undefined;
  };
  await Promise.all(Array.from({ length: callers }, () => loop(more)));
  return result;
}
