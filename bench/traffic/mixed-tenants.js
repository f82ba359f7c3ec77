// Healthy tenants of every kind on one budget, with or without one in trouble. Their needs fit in three quarters of it.
import { dice, inVirtualTime, sleep } from "./clock.js";
import { poisson, summarise, times } from "./play.js";
import { forever, Server } from "./server.js";
import { keyedPools } from "./tenants.js";

const DURATION = 70_000;
/** Later than the long loans begin: no pool can serve those once a bad tenant has all but the reserve. */
const TROUBLE_AT = 14_000;
const BAD = "bad";

/** Each keeps up to `need` connections busy. `call(loan)` borrows one for that long. */
const KINDS = {
  /** Holds all but one for good, as for LISTEN and locks, and runs short queries beside them. */
  holder: (call, { need, work, seed }) =>
    Promise.all([
      times(need - 1, () => call(DURATION)),
      poisson({ rate: 1 / 2000, duration: DURATION, seed }, () => call(work)),
    ]),
  jobs: (call, { need }) =>
    times(need, (job) => sleep(1 + (job * TROUBLE_AT) / need / 2).then(() => call(60_000))),
  async hot(call, { need, work, seed }) {
    await sleep(dice(seed).between(1, DURATION / 2));
    await times(need, async () => {
      for (let round = 0; round < 30; round++) await call(10 * work);
    });
  },
};

const TROUBLES = {
  none: undefined,
  "queries hang": { loan: Infinity },
  "connects hang": { connects: "hang" },
  "connects fail": { connects: "refuse" },
};

function drawWorld(seed) {
  const { between, whole, pick } = dice(seed);
  const capacity = whole(12, 100);
  const world = {
    seed,
    capacity,
    connect: between(5, 100),
    work: between(1, 30),
    light: whole(2, 2 * capacity),
  };
  // The light tenants need a twentieth of the budget or less on average, and are counted as a quarter.
  const rate = Math.min((capacity * between(0.005, 0.05)) / (world.connect + world.work), 0.02);
  const heavy = [];
  for (let left = Math.floor(capacity / 2); left >= 2 && heavy.length < 6; left -= heavy.at(-1).need) {
    heavy.push({ kind: pick(...Object.keys(KINDS)), need: whole(2, left) });
  }
  return { ...world, rate, heavy, trouble: pick("none", "none", ...Object.keys(TROUBLES)) };
}

function playWorld({ seed, capacity, connect, work, light, rate, heavy, trouble }) {
  return inVirtualTime(async () => {
    const server = new Server(connect);
    const use = keyedPools.KeyedPool(server, capacity);
    const { random } = dice(seed);
    const waits = [];
    let failed = 0;
    const call = (key, loan) => {
      const askedAt = performance.now();
      return use(key, () => (waits.push(performance.now() - askedAt), sleep(loan))).catch(() => failed++);
    };
    const { loan, connects } = TROUBLES[trouble] ?? {};
    server.fate = (key) => (key === BAD ? connects : undefined);
    const callBad = () => use(BAD, () => (loan === Infinity ? forever() : sleep(work))).catch(() => {});
    const badLoad = { rate: capacity / 10_000, duration: DURATION, seed: seed + 1 };
    if (trouble !== "none") sleep(TROUBLE_AT).then(() => poisson(badLoad, callBad));
    await Promise.all([
      poisson({ rate, duration: DURATION, seed }, () => call(Math.floor(random() * light), work)),
      ...heavy.map(({ kind, need }, index) =>
        KINDS[kind]((loan) => call(`${kind} ${index}`, loan), { need, work, seed: seed + 2 + index }),
      ),
    ]);
    return {
      ...summarise(waits),
      calls: waits.length + failed,
      failed,
      connects: server.connects,
      mostOpen: server.mostOpen,
    };
  }, seed);
}

export async function playMixedTenants({ from = 1, count }) {
  const rows = [];
  for (let seed = from; seed < from + count; seed++) {
    const world = drawWorld(seed);
    const ours = await playWorld(world);
    rows.push({ ...world, ours, isClose: ours.longest <= 1000 + 5 * world.connect });
  }
  return rows;
}
