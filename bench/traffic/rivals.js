// Healthy tenants who want more than the budget gives them easily. Some callers fail with any pool that keeps a budget,
// so these worlds have no goal of their own, and are for comparing releases.
import { dice, inVirtualTime, sleep } from "./clock.js";
import { poisson, summarise, times } from "./play.js";
import { Server } from "./server.js";
import { keyedPools } from "./tenants.js";

const DURATION = 90_000;

const KINDS = {
  /** A few keys hold most of the budget for good, and each makes short calls beside that. */
  holders({ between, whole, pick }) {
    const [capacity, keys] = [whole(20, 200), whole(2, 5)];
    const held = Math.floor((capacity * between(0.7, 0.91)) / keys);
    return { capacity, keys, held, connect: between(5, 100), hasLightKey: pick(false, true) };
  },
  /** More busy keys than room, with connects that may take seconds. */
  crowd({ between, whole }) {
    const capacity = whole(1, 10);
    return { capacity, keys: capacity + whole(1, 2 * capacity), held: 0, connect: between(20, 4000) };
  },
};

function drawWorld(seed) {
  const roll = dice(seed);
  const kind = roll.pick(...Object.keys(KINDS));
  return { seed, kind, work: roll.between(5, 200), every: roll.between(250, 3000), ...KINDS[kind](roll) };
}

function playWorld({ seed, capacity, keys, held, connect, work, every, hasLightKey }) {
  return inVirtualTime(async () => {
    const server = new Server(connect);
    const use = keyedPools.KeyedPool(server, capacity);
    const { between } = dice(seed + 1e8);
    const waits = [];
    let failed = 0;
    const call = (key, loan) => {
      const askedAt = performance.now();
      return use(key, () => (waits.push(performance.now() - askedAt), sleep(loan))).catch(() => failed++);
    };
    await times(hasLightKey ? keys + 1 : keys, async (key) => {
      await sleep(between(1, 3000));
      const long = times(key < keys ? held : 0, () => call(key, DURATION));
      await sleep(between(1, 3000));
      await poisson({ rate: 1 / every, duration: DURATION - 10_000, seed: seed + key }, () =>
        call(key, work),
      );
      await long;
    });
    return { ...summarise(waits), calls: waits.length + failed, failed, connects: server.connects };
  }, seed);
}

export async function playRivals({ from = 1, count }) {
  const rows = [];
  for (let seed = from; seed < from + count; seed++) {
    const world = drawWorld(seed);
    rows.push({ ...world, ours: await playWorld(world) });
  }
  return rows;
}
