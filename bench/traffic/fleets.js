// Many pools on one server, whose cores are shared among the connects: each connect slows all the others.
import { dice, inVirtualTime, sleep } from "./clock.js";
import { poisson, summarise, times } from "./play.js";
import { pools } from "./pools.js";
import { Server } from "./server.js";

/** The server's processor, which gives an equal share to each connect that is running. */
class Cores {
  /** The work that each running connect has been given since time 0. */
  #progress = 0;
  #updatedAt = 0;
  /** In the order in which they end, since all cost the same. */
  #running = [];
  #plan = 0;

  constructor(count, cost) {
    Object.assign(this, { count, cost });
  }

  get #speed() {
    return Math.min(this.count / this.#running.length, 1);
  }

  /** Does the work of one connect, unless that takes longer than `limit` ms. */
  run(limit) {
    const job = {};
    const drop = () => (this.#running = this.#running.filter((other) => other !== job));
    if (limit < Infinity) sleep(limit + 1).then(() => this.#running.includes(job) && this.#update(drop));
    return new Promise((end) =>
      this.#update(() => this.#running.push(Object.assign(job, { due: this.#progress + this.cost, end }))),
    );
  }

  #update(change) {
    this.#progress += (performance.now() - this.#updatedAt) * this.#speed;
    this.#updatedAt = performance.now();
    change();
    const plan = ++this.#plan;
    if (this.#running.length === 0) return;
    sleep(Math.max(this.#running[0].due - this.#progress, 0) / this.#speed).then(
      () => plan === this.#plan && this.#update(() => this.#running.shift().end()),
    );
  }
}

/** Each begins at the same moment as the load. An outage kills every connection, and then `fate` meets connects. */
const EVENTS = { "cold start": undefined, restart: "refuse", silence: "hang" };

/**
 * `size` pools are each called every `every` ms on average, for `duration`. A connect costs a core `connect` ms.
 * The server drops one that its pool has given up, unless it `finishesAbandoned`.
 */
export function playFleet(pool, fleet) {
  const { size, capacity, cores, connect, work, every, event, outage, duration, seed = 1 } = fleet;
  return inVirtualTime(async () => {
    const server = new Server(1);
    const cpu = new Cores(cores, connect);
    const { retryInterval, createTimeout = 10_000, finishesAbandoned, advice } = fleet;
    const settings = {
      capacity,
      timeout: 30_000,
      retryCreate: () => true,
      retryInterval,
      createTimeout,
      advice,
    };
    const members = Array.from({ length: size }, () => pools[pool](server, settings));
    if (EVENTS[event] !== undefined) {
      server.connectTime = connect;
      await times(size, async (index) => members[index].put(await members[index].get()));
      server.connectTime = 1;
      server.killAll();
      server.fate = () => EVENTS[event];
      sleep(outage).then(() => (server.fate = () => undefined));
    }
    Object.assign(server, {
      connects: 0,
      handshake: () => cpu.run(finishesAbandoned ? Infinity : createTimeout),
    });
    const { random } = dice(seed);
    const waits = [];
    let [calls, failed] = [0, 0];
    await poisson({ rate: size / every, duration, seed }, async () => {
      const { get, put } = members[Math.floor(random() * size)];
      const askedAt = performance.now();
      calls++;
      const connection = await get().catch(() => void failed++);
      waits.push(performance.now() - askedAt);
      if (connection !== undefined) put(await sleep(work).then(() => connection));
    });
    return { ...summarise(waits), calls, failed, connects: server.connects };
  }, seed);
}

function drawFleet(seed) {
  const { between, whole, pick } = dice(seed);
  const size = whole(1, 80);
  const every = between(200, 5000);
  return {
    ...{ seed, size, every, capacity: whole(5, 30), cores: whole(1, 8) },
    ...{ connect: between(10, 500), work: between(2, 50) },
    ...{ event: pick(...Object.keys(EVENTS)), outage: between(1000, 15_000), duration: 45_000 },
  };
}

/** What the manual tells a large fleet to set. */
const ADVICE = { maxConcurrentCreates: 1, createTimeout: 30_000 };

/**
 * A mean wait counts the callers who failed too, so that no pool gains by failing its slowest. `patient` is a tarn
 * that retries each second and gives a connect its own default of 30 s, where the others give 10 s.
 */
export async function playFleets({
  from = 1,
  count,
  withPeers = true,
  withPatient,
  withAdvice,
  finishesAbandoned,
}) {
  const rows = [];
  for (let seed = from; seed < from + count; seed++) {
    const fleet = { ...drawFleet(seed), finishesAbandoned };
    const playIf = (isWanted, pool, settings) =>
      isWanted ? playFleet(pool, { ...fleet, ...settings }) : undefined;
    const [ours, peer] = [await playIf(true, "createPool"), await playIf(withPeers, "tarn")];
    rows.push({
      ...fleet,
      ours,
      peer,
      patient: await playIf(withPatient, "tarn", { retryInterval: 1000, createTimeout: 30_000 }),
      advised: await playIf(withAdvice, "createPool", {
        advice: ADVICE,
        createTimeout: ADVICE.createTimeout,
      }),
      // One connect from each pool takes the server over half a createTimeout, so pacing alone does not save it.
      isLarge: (fleet.size * fleet.connect) / fleet.cores > 5000,
      isClose: peer && ours.mean <= 1.5 * peer.mean + fleet.connect + 100,
    });
  }
  return rows;
}

const RESTART = { size: 50, capacity: 20, cores: 1, connect: 50, work: 5, every: 3000, duration: 43_000 };

export async function playFleetRestart({ seed }) {
  const rows = [];
  for (const pool of ["createPool", "tarn"]) {
    rows.push({ pool, ...(await playFleet(pool, { ...RESTART, event: "restart", outage: 2000, seed })) });
  }
  return rows;
}
