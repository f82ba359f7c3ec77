// One key among others on a budget: a bad one, a hot one, or none. The peer has no budget to keep.
import { dice, inVirtualTime, sleep } from "./clock.js";
import { arrive, poisson, summarise, times } from "./play.js";
import { forever, Server } from "./server.js";
import { keyedPools } from "./tenants.js";

const ODD = "odd";

/**
 * `keys` good tenants call `rate` times a millisecond in all. From `odd.from` on, one
 * more key has its own load, loans and connects. Waits and failures are the good tenants'.
 */
function playKeys(pool, { capacity, connect, keys, work, isWarm, odd, seed = 1, ...load }) {
  return inVirtualTime(async () => {
    const server = new Server(connect);
    const use = keyedPools[pool](server, capacity);
    const { random } = dice(seed);
    if (isWarm) await times(keys, (key) => use(key, () => sleep(work)));
    server.fate = (key) => (key === ODD ? odd.connects : undefined);
    const [waits, oddWaits] = [[], []];
    let [calls, failed] = [0, 0];
    const timed = (key, list, loan) => {
      const askedAt = performance.now();
      return use(
        key,
        () => (list.push(performance.now() - askedAt), loan === Infinity ? forever() : sleep(loan)),
      );
    };
    const callOdd = () => timed(ODD, oddWaits, odd.work).catch(() => {});
    const oddLoad =
      odd && sleep(odd.from).then(() => arrive({ duration: load.duration, seed: seed + 1, ...odd }, callOdd));
    const call = () => {
      const key = Math.floor(random() * keys);
      calls++;
      return timed(key, waits, work).catch(() => failed++);
    };
    if (load.rate === undefined && load.loop === undefined) await oddLoad;
    else await (load.loop === undefined ? poisson({ ...load, seed }, call) : arrive(load, call));
    const { connects, mostOpen } = server;
    return {
      ...summarise(waits),
      calls,
      failed,
      connects,
      mostOpen,
      oddLongest: summarise(oddWaits).longest,
    };
  }, seed);
}

const quiet = { capacity: 50, connect: 20, keys: 20, work: 5, rate: 0.02, duration: 20_000 };
const even = { capacity: 50, connect: 20, keys: 45, work: 5 };
const resting = { capacity: 50, connect: 20, keys: 50, work: 5, isWarm: true };

const scenarios = {
  "its queries hang": { ...quiet, odd: { from: 1000, rate: 0.1, work: Infinity } },
  "its connects hang": { ...quiet, odd: { from: 1000, rate: 0.1, work: 5, connects: "hang" } },
  "its loans last 2 s": { ...quiet, odd: { from: 1000, rate: 0.1, work: 2000 } },
  "100 queries hang at once": { ...quiet, odd: { from: 1000, burst: 100, work: Infinity } },
  "45 even keys": { ...even, rate: 0.5, duration: 10_000 },

  "45 keys, a closed loop": { ...even, loop: 10, rounds: 500 },
  // The others have been silent for longer than they keep their reserve.
  "a hot key among idle ones": { ...resting, odd: { from: 11_000, burst: 50, work: 1000 } },
};

export async function playNeighbours({ seed }) {
  const rows = [];
  for (const [scenario, settings] of Object.entries(scenarios)) {
    for (const pool of Object.keys(keyedPools)) {
      rows.push({ scenario, pool, ...(await playKeys(pool, { ...settings, seed })) });
    }
  }
  return rows;
}

const TROUBLES = {
  "queries hang": () => ({ work: Infinity }),
  "connects hang": ({ work }) => ({ work, connects: "hang" }),
  "connects fail": ({ work }) => ({ work, connects: "refuse" }),
  "slow connects": ({ work }) => ({ work, connects: 3000 }),
  "long loans": () => ({ work: 2000 }),
};

function drawWorld(seed) {
  const { between, whole, pick } = dice(seed);
  const capacity = whole(10, 100);
  const world = { seed, capacity, connect: between(5, 100), work: between(1, 30), keys: whole(2, capacity) };
  // So few that a twentieth of the budget would serve them, even if each call had to connect.
  const rate = (capacity * between(0.005, 0.05)) / (world.connect + world.work);
  const duration = Math.min(300 / rate, 20_000);
  const trouble = pick(...Object.keys(TROUBLES));
  const load = pick({ burst: 2 * capacity }, { rate: (capacity * between(2, 8)) / duration });
  // The good tenants have been calling for a while: a key that comes first may take the whole budget.
  const odd = { from: Math.max(duration / 5, 10 / rate), ...load, ...TROUBLES[trouble](world) };
  return { ...world, rate, duration: duration + odd.from, trouble, odd };
}

/** `alone` is the same world without its bad tenant. */
export async function playKeyedWorlds({ from = 1, count, withPeers = true }) {
  const rows = [];
  for (let seed = from; seed < from + count; seed++) {
    const world = drawWorld(seed);
    const ours = await playKeys("KeyedPool", world);
    const alone = withPeers ? await playKeys("KeyedPool", { ...world, odd: undefined }) : undefined;
    rows.push({
      ...world,
      ours,
      alone,
      isClose: alone && ours.mean <= alone.mean + 1.25 * world.connect + 2,
    });
  }
  return rows;
}
