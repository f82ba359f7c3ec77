// Whole worlds, each drawn from its seed: a pool's size, its server's speed, a load and a fault.
import { dice, sleep } from "./clock.js";
import { play } from "./play.js";

export const PEERS = ["tarn", "generic-pool"];

/** Each gives a function that draws times with this mean. */
export const SPREADS = {
  fixed: (mean) => () => mean,
  even: (mean, random) => () => mean * (0.5 + random()),
  exponential: (mean, random) => () => -mean * Math.log(random()),
  "short and long": (mean, random) => () => mean * (random() < 0.05 ? 10.5 : 0.5),
};

const LOADS = {
  burst: ({ capacity }, { between }) => ({ burst: Math.ceil(capacity * between(0.3, 4)) }),
  stream({ capacity, work, connect }, { between }) {
    const rate = (capacity * between(0.05, 0.9)) / work;
    return { rate, duration: Math.min(10 * (connect + work) + 1000, 1000 / rate) };
  },
  "closed loop": ({ capacity, work }, { between, pick, whole }) => ({
    loop: Math.ceil(capacity * between(0.2, 3)),
    think: pick(0, work),
    rounds: whole(3, 12),
  }),
  "fan-out": ({ capacity, work, connect }, { between, whole }) => ({
    burst: Math.ceil(capacity * between(0.3, 2)),
    every: (connect + 2 * work) * between(1, 10),
    rounds: whole(3, 12),
  }),
};

/** Each is given the server, once the pool has connected: one that never has fails its callers on purpose. */
const FAULTS = {
  none() {},
  "freak connect"(server, { connect }, { between, whole }) {
    const [nth, time] = [whole(1, 4), Math.min(connect * between(10, 300), 9000)];
    server.fate = () => (server.connects === nth ? time : undefined);
  },
  "server limit"(server, { capacity, idle }, { between }) {
    server.limit = Math.max(Math.ceil(capacity * between(0.3, 0.9)), idle);
  },
  async outage(server, { connect, work }, { between }) {
    const [start, length] = [(connect + work) * between(0.1, 3), between(100, 3000)];
    await sleep(start);
    server.limit = 0;
    server.killAll();
    await sleep(length);
    server.limit = Infinity;
  },
  "some hang"(server, _, { between, random }) {
    const share = between(0.05, 0.35);
    server.fate = () => (random() < share ? "hang" : undefined);
  },
  "some fail"(server, _, { between, random }) {
    const share = between(0.05, 0.35);
    server.fate = () => (random() < share ? "refuse" : undefined);
  },
};

function drawWorld(seed) {
  const roll = dice(seed);
  const { between, whole, pick } = roll;
  const capacity = whole(2, 60);
  const world = {
    ...{ seed, capacity, idle: Math.max(Math.round(capacity * pick(0, 0.1, 0.3, 1)), 1) },
    ...{ connect: between(3, 400), connectSpread: pick("fixed", "even", "exponential") },
    ...{ work: between(1, 300), workSpread: pick(...Object.keys(SPREADS)) },
    ...{ load: pick(...Object.keys(LOADS)), fault: pick(...Object.keys(FAULTS)) },
  };
  return { ...world, ...LOADS[world.load](world, roll) };
}

/** Every pool meets the same arrivals and loans, and the same fate for its nth connect. */
function playWorld(pool, world) {
  const [connects, loans, faults] = [1, 2, 3].map((stream) => dice(world.seed + stream * 1e8));
  return play(pool, {
    ...world,
    connect: SPREADS[world.connectSpread](world.connect, connects.random),
    work: SPREADS[world.workSpread](world.work, loans.random),
    before: (server) => void FAULTS[world.fault](server, world, faults),
  });
}

/** `peer` has the better of the peers' figures, each by itself. `patient` is a tarn that retries each second. */
export async function playWorlds({ from = 1, count, withPatient = false, withPeers = true }) {
  const rows = [];
  for (let seed = from; seed < from + count; seed++) {
    const world = drawWorld(seed);
    const results = [];
    for (const pool of ["createPool", ...(withPeers ? PEERS : [])])
      results.push(await playWorld(pool, world));
    const figures = (some) =>
      Object.fromEntries(
        ["mean", "failed", "connects"].map((key) => [key, Math.min(...some.map((result) => result[key]))]),
      );
    const [ours, peer] = [figures(results.slice(0, 1)), figures(results.slice(1))];
    const patient = withPatient && (await playWorld("tarn", { ...world, retryInterval: 1000 }));
    rows.push({
      ...world,
      ours: results[0],
      ...(withPeers && { peer, patient, isClose: ours.mean <= 1.25 * peer.mean + world.connect / 5 + 2 }),
    });
  }
  return rows;
}
