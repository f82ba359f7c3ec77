// Worlds whose server is healthy, in which a connect is lost now and then and the process freezes. Callers may be so
// sparse that the pool empties, and keys so many that they are forgotten. The peer is tarn, with a pool for each key.
import { dice, freeze, inVirtualTime, sleep } from "./clock.js";
import { summarise, times } from "./play.js";
import { pools } from "./pools.js";
import { forever, Server } from "./server.js";
import { keyedPools } from "./tenants.js";
import { SPREADS } from "./worlds.js";

/** Each gives the mean time between a key's arrivals, and how many callers come at each. */
const LOADS = {
  stream: ({ perKey, work }, { between }) => ({ gap: work / (perKey * between(0.02, 0.7)), burst: 1 }),
  bursts: ({ perKey }, { between, whole }) => ({ gap: between(1000, 20_000), burst: whole(2, 2 * perKey) }),
  // On both sides of the 60 s after which an idle resource is closed.
  sparse: (_, { between }) => ({ gap: between(10_000, 200_000), burst: 1 }),
};

function drawWorld(seed, isKeyed) {
  const roll = dice(seed);
  const { between, whole, pick } = roll;
  const [keys, perKey] = isKeyed ? [whole(2, 200), whole(1, 5)] : [1, whole(2, 40)];
  const world = {
    ...{ seed, isKeyed, keys, perKey, capacity: keys * perKey, calls: whole(100, 400) },
    ...{ connect: between(3, 400), connectSpread: pick("fixed", "even", "exponential") },
    ...{ work: between(1, 300), load: pick(...Object.keys(LOADS)), isWarm: pick(false, true) },
    lostShare: pick(0, 1, 1, 1) * between(0.005, 0.2),
    minIdle: isKeyed ? 0 : pick(0, 0, 1),
    freezes: Array.from({ length: pick(0, 0, 1, 3) }, () => between(500, 600_000)),
    freezeLosesConnects: pick(false, true),
  };
  return { ...world, ...LOADS[world.load](world, roll) };
}

function makePool(name, server, { isKeyed, capacity, minIdle }) {
  if (isKeyed) return keyedPools[name === "tarn" ? "Map of tarn pools" : "KeyedPool"](server, capacity);
  const { get, put } = pools[name](server, { capacity, minIdle, timeout: 30_000 });
  return (_, work) => get().then((connection) => work().then(() => put(connection)));
}

/** Every pool meets the same arrivals and freezes, and the same fate for its nth connect. */
function playWorld(name, world) {
  const { seed, keys, gap, burst, work, connect, lostShare, freezes } = world;
  const [arrivals, connects, fates] = [0, 1, 2].map((stream) => dice(seed + stream * 1e8));
  const story = async () => {
    const server = new Server(SPREADS[world.connectSpread](connect, connects.random));
    let thaws = 0;
    server.handshake = async () => {
      const before = thaws;
      await sleep(server.connectTime());
      if (world.freezeLosesConnects && thaws > before) await forever();
    };
    const loseSome = () => (server.fate = () => (fates.random() < lostShare ? "hang" : undefined));
    if (!world.isWarm) loseSome();
    const use = makePool(name, server, world);
    if (world.isWarm) await times(keys, (key) => use(key, () => sleep(work))).then(loseSome);
    const rounds = Math.ceil(world.calls / burst);
    // A freeze comes just after an arrival, when a connect may be under way. The first arrival is a likely one.
    const frozenAt = freezes.map(() => arrivals.whole(1, rounds) - 1);
    const [calls, waits] = [[], []];
    let failed = 0;
    for (let round = 0; round < rounds; round++) {
      const [key, askedAt] = [Math.floor(arrivals.random() * keys), performance.now()];
      const served = () => (waits.push(performance.now() - askedAt), sleep(work));
      calls.push(times(burst, () => use(key, served).catch(() => failed++)));
      if (frozenAt.includes(round)) await sleep(connect / 2).then(() => freeze(freezes[thaws++]));
      await sleep((-Math.log(arrivals.random()) * gap) / keys);
    }
    await Promise.all(calls);
    return { ...summarise(waits), calls: rounds * burst, failed, connects: server.connects };
  };
  return inVirtualTime(story, seed, 1e9);
}

export async function playMishaps({ from = 1, count, isKeyed = false, withPeers = true }) {
  const rows = [];
  for (let seed = from; seed < from + count; seed++) {
    const world = drawWorld(seed, isKeyed);
    const ours = await playWorld("createPool", world);
    const peer = withPeers ? await playWorld("tarn", world) : undefined;
    rows.push({ ...world, ours, peer, isClose: peer && ours.failed <= peer.failed + 0.01 * ours.calls });
  }
  return rows;
}
