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
};

const MOVES = {
  ...{ get: 16, tryGet: 2, use: 4, lease: 4, abort: 3, warm: 1 },
  ...{ put: 14, putNull: 2, replace: 1, discard: 3, releaseAgain: 1, putWrongly: 2 },
  ...{ setCapacity: 4, setIdleTimeout: 1, refresh: 2, close: 1 },
  ...{ wake: 12, tick: 10, freeze: 1, jumpWallClock: 1 },
};

const FAULTS = { return: 5, resolve: 4, hang: 4, throw: 1, reject: 1, wrong: 1, reenter: 3 };

const options = fc.record({
  capacity: fc.integer({ min: 1, max: 4 }),
  ...Object.fromEntries(
    Object.entries(OPTIONS).map(([name, values]) => [
      name,
      fc.constantFrom(undefined, undefined, undefined, ...values),
    ]),
  ),
});

const drawn = (weights) => fc.tuple(weighted(weights), fc.nat(2 ** 20));

export const MOVE_NAMES = Object.keys(MOVES);

/** Each call of user code, whichever it is, uses up the next fault. After the last, all user code behaves. */
export const schedule = fc.noBias(
  fc.record({ options, moves: steps(drawn(MOVES), 50), faults: steps(drawn(FAULTS), 60) }),
);
