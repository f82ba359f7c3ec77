// Draws options, operations and faults together.
import fc from "fast-check";
import { steps, weighted } from "../../support/property.js";

/** Each is off, or one of these values. The durations are close together, so that they race. */
const OPTIONS = {
  idleTimeout: [10, 40],
  reuse: ["lifo"],
  getTimeout: [10, 30],
  createTimeout: [10, 20],
  checkTimeout: [10, 20],
  closeTimeout: [10, 20],
  maxWaiters: [0, 2],
  validate: [true, true, true],
  reset: [true, true],
  keepAlive: [10, 15],
  minIdle: [1, 3],
  maxLifetime: [20, 50],
  lifetimeJitter: [10],
  maxUses: [1, 3],
  maxConcurrentCreates: [1, 2],
  createBackoff: [{ initial: 5, max: 20 }],
  leakThreshold: [15],
  loanTimeout: [10, 40],
  maxFailures: [1, 2],
  kill: [true, true],
  creation: ["background", "background", "background"],
  retryCreate: [true],
  minSize: [1, 2],
  shed: [{ target: 5, interval: 10 }],
  name: ["db"],
  statsFormat: ["extended"],
  // What pools-ts/go and pools-ts/pg ask of the core.
  extras: ["today", "prefill", "pg"],
};

const KEYED_OPTIONS = {
  ...OPTIONS,
  ...{ minIdle: [], creation: [], extras: [], reuse: ["fifo"] },
  ...{ capacityPerKey: [1, 2], rekey: [true, true, true] },
};

const MOVES = {
  ...{ get: 16, tryGet: 2, use: 4, lease: 4, abort: 3, warm: 1, probe: 2 },
  ...{ put: 14, putNull: 2, replace: 1, discard: 3, releaseAgain: 1, putWrongly: 2 },
  ...{
    setCapacity: 4,
    setIdleTimeout: 1,
    refresh: 2,
    evict: 2,
    close: 1,
    returnAgain: 1,
    vanish: 1,
    renew: 2,
  },
  ...{ wake: 12, tick: 10, freeze: 1, jumpWallClock: 1 },
};

const NOT_KEYED = ["tryGet", "warm", "probe", "putNull", "replace", "setCapacity", "setIdleTimeout"];
const KEYED_MOVES = Object.fromEntries(Object.entries(MOVES).filter(([name]) => !NOT_KEYED.includes(name)));

const FAULTS = { return: 5, resolve: 4, hang: 4, throw: 1, reject: 1, wrong: 1, reenter: 3 };

/** One kind of user code that fails every time. Faults that run out cannot show a pool that spins. */
const habit = fc.option(
  fc.tuple(
    fc.constantFrom("create", "validate", "validate", "reset", "close", "kill", "rekey"),
    fc.constantFrom("wrong", "throw", "reject", "hang"),
  ),
  { freq: 2 },
);

const drawn = (weights) => fc.tuple(weighted(weights), fc.nat(2 ** 20));

/** Each call of user code, whichever it is, uses up the next fault. After the last, all user code behaves. */
function scheduleOf(options, moves, capacity, { always = {}, faults = FAULTS, listens = fc.boolean() } = {}) {
  const drawnOptions = Object.entries(options).map(([name, values]) => [
    name,
    fc.constantFrom(undefined, undefined, undefined, ...values),
  ]);
  const plans = fc.record({
    options: fc.record({ capacity, ...Object.fromEntries(drawnOptions), ...always }),
    moves: steps(drawn(moves), 50),
    faults: steps(drawn(faults), 60),
    habit,
    // A pool that nobody listens to takes a shorter path.
    listens,
  });
  return { plans: fc.noBias(plans), moveNames: Object.keys(moves) };
}

export const schedules = {
  ResourcePool: scheduleOf(OPTIONS, MOVES, fc.integer({ min: 1, max: 4 })),
  // A budget of ten is the least that has a reserve.
  KeyedPool: scheduleOf(
    KEYED_OPTIONS,
    { ...KEYED_MOVES, burst: 1 },
    fc.constantFrom(1, 2, 3, 4, 1, 2, 3, 4, 10),
  ),
  // Nor do they often put a return without a name beside a revocation.
  guesses: scheduleOf(
    {
      loanTimeout: [10, 40, 40],
      reset: [true],
      creation: ["background"],
      leakThreshold: [15],
      kill: [true],
      extras: ["today"],
    },
    {
      get: 16,
      use: 1,
      lease: 1,
      put: 4,
      putNull: 5,
      replace: 3,
      discard: 1,
      evict: 4,
      vanish: 2,
      renew: 2,
      abort: 1,
      tick: 4,
      wake: 3,
      close: 1,
    },
    fc.integer({ min: 2, max: 5 }),
    {
      always: { maxFailures: fc.constant(2) },
      faults: { return: 10, resolve: 2, hang: 1, reenter: 1 },
      listens: fc.constant(true),
    },
  ),
  // The bounds on creates apply only once one hangs in a pool with room, which the draws above seldom reach.
  "slow creates": scheduleOf(
    { createTimeout: [20, 100, 100], retryCreate: [true, true, true], shed: OPTIONS.shed, getTimeout: [300] },
    { get: 6, put: 2, discard: 2, wake: 1, tick: 10, abort: 1, freeze: 1 },
    fc.constant(5),
    {
      always: { creation: fc.constant("background") },
      faults: { return: 3, resolve: 2, hang: 6, reject: 1 },
    },
  ),
};
