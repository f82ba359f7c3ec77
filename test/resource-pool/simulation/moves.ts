// What a user can do to the pool. Each takes the world and a drawn number, from which it makes its choices.
import { vi } from "vitest";
import { ErrTimeout } from "../../../src/go/index.js";
import { freeze } from "../../support/async.js";
import { pick } from "../../support/property.js";
import { FAULT, MAX_CAP } from "./world.js";

const CODES = [
  "POOL_CLOSED",
  "POOL_TIMEOUT",
  "POOL_CREATE_TIMEOUT",
  "POOL_QUEUE_FULL",
  "POOL_OVERLOADED",
  "POOL_LOAN_TIMEOUT",
  "POOL_LOAN_EVICTED",
];

function waitOptions(world, n) {
  return {
    timeout: pick([undefined, undefined, 0, 5, 10, 25], n >> 4),
    signal: (n >> 8) % 3 === 0 ? world.controllers.at(-1).signal : undefined,
  };
}

/** Makes a call that can wait, and checks how it ends. `start` is given a function to call once it is served. */
function call(world, kind, { timeout, signal, loanSignal }, start) {
  const record = {
    kind,
    signal,
    loanSignal,
    due: performance.now() + (timeout || Infinity),
    waiting: true,
    settled: false,
  };
  world.calls.push(record);
  const end = () => Object.assign(record, { waiting: false, settled: true });
  start(() => (record.waiting = false), record).then(end, (error) => {
    end();
    const expected = error === FAULT || CODES.includes(error.code) || error.message.includes("no resource");
    world.require(
      expected || [signal?.reason, loanSignal?.reason].includes(error),
      `${kind} rejected with ${error}`,
    );
    world.require(
      error.code !== "POOL_TIMEOUT" ||
        (error === ErrTimeout ? signal?.aborted || loanSignal?.aborted : performance.now() >= record.due),
      `${kind} timed out early`,
    );
  });
}

function borrow(world, n, start) {
  const options = {
    ...waitOptions(world, n),
    priority: pick([undefined, undefined, 1, -1], n >> 12),
    loanTimeout: world.revokes ? pick([undefined, undefined, undefined, 0, 15], n >> 2) : undefined,
    loanSignal:
      world.revokes && (n >> 14) % 3 === 0 ? world.controllers.at(-1 - ((n >> 17) % 2))?.signal : undefined,
  };
  const key = world.keyArguments(n);
  const before = world.pool.stats(...key);
  const terms = { ...options, timeout: options.timeout ?? world.options.getTimeout };
  call(world, "get", terms, (served, record) => start(key, options, served, record));
  // With background creation a newcomer can set off a create, which then serves those whose turn it is.
  const { loans, waitCount } = world.pool.stats(...key);
  const inTurn = waitCount - before.waitCount + before.pending - before.waiting;
  const allowed = before.loans + (world.options.creation === "background" ? inTurn : 0);
  world.require(before.waiting === 0 || loans <= allowed, "a newcomer jumped the queue");
}

function hold(world, [key], connection, loan) {
  if (!world.listens) world.lent(connection, key);
  world.require(connection.key === key, "was given one of another key");
  world.require(
    connection.isRevoked || (connection.lent && connection.closes === 0),
    "was given one that is not on loan",
  );
  const held = { connection, ...loan };
  (connection.isRevoked ? world.revoked : world.loans).add(held);
  return held;
}

export function giveBack(world, n, action, allowed = () => true) {
  const loan = pick([...world.loans, ...world.revoked].filter(allowed), n);
  if (loan === undefined) return;
  if (loan.connection.isRevoked) return returnLate(world, loan, action);
  world.loans.delete(loan);
  loan.connection.lent = false;
  if (loan.lease) world.endedLeases.push(loan.lease);
  action(loan, world);
}

/** The holder of a revoked loan returns it, perhaps not for the first time. */
function returnLate(world, loan, action) {
  const before = JSON.stringify(world.pool.stats());
  world.revoked.delete(loan);
  world.returnedLate.push(loan);
  action(loan, world);
  world.require(JSON.stringify(world.pool.stats()) === before, "a late return had an effect");
}

export const putBack = ({ lease, connection }, { pool }) => (lease ? lease.release() : pool.put(connection));

const isPlain = ({ lease, inUse }) => !lease && !inUse;
const closeByHand = (connection) => Object.assign(connection, { gone: true, closes: 1, closedByHand: true });

/** Its holder closes the resource and puts back another or `null`, whether or not the loan has been revoked. */
function returnUnnamed(world, n, replacement) {
  const loan = pick([...world.loans, ...world.revoked].filter(isPlain), n);
  if (loan === undefined) return;
  if (world.revoked.delete(loan)) {
    world.wrongGuesses.add();
  } else {
    world.loans.delete(loan);
    closeByHand(loan.connection).lent = false;
    world.wrongGuesses.mayMistake();
  }
  world.wrongGuesses.passOn(loan.connection);
  world.pool.put(replacement());
}

function shrinkOrGrow(world, capacity, n) {
  const options = {
    ...waitOptions(world, n),
    ...(capacity === 0 && world.revokes && n % 2 === 1 && { force: true }),
  };
  const resize = (world.latestResize = { shrinks: capacity < world.pool.capacity });
  if (!world.pool.isClosed) world.ceiling = Math.max(world.ceiling, capacity);
  const { timeout, signal } = options;
  if (options.force)
    world.forcings.push({ signal, due: performance.now() + (timeout || (signal ? Infinity : 0)) });
  // A close with force outlasts its timeout and signal, until all is closed.
  call(world, "resize", options.force ? {} : options, async () => {
    await (capacity === 0 ? world.pool.close(options) : world.pool.setCapacity(capacity, options));
    if (capacity === 0 || (world.latestResize === resize && resize.shrinks)) world.ceiling = capacity;
    world.checkServer();
    world.require(!options.force || !world.open.some(({ uses }) => uses > 0), "force left one open");
  });
}

export const moves = {
  get: (world, n) =>
    borrow(world, n, async (key, options) =>
      hold(world, key, await world.pool.get(...key, options), options),
    ),
  tryGet: (world) =>
    call(world, "get", {}, async () => {
      world.tries++;
      const connection = await world.pool.tryGet().finally(() => world.tries--);
      if (connection !== null) hold(world, [], connection);
    }),
  lease: (world, n) =>
    borrow(world, n, async (key, options) => {
      const lease = await world.pool.lease(...key, options);
      hold(world, key, lease.resource, { ...options, lease });
    }),
  use: (world, n) =>
    borrow(world, n, (key, options, served, record) =>
      world.pool.use(
        ...key,
        (connection) => {
          served();
          const loan = hold(world, key, connection, { ...options, inUse: true });
          world.require(!connection.isRevoked, "ran the work of a revoked loan");
          loan.call = record;
          return world.misbehave("work", () => {
            world.revoked.delete(loan);
            if (world.loans.delete(loan) && !world.listens) connection.lent = false;
          });
        },
        options,
      ),
    ),
  warm(world, n) {
    const options = waitOptions(world, n);
    call(world, "warm", options, () => world.pool.warm(options));
  },
  probe(world, n) {
    const options = waitOptions(world, n);
    const terms = { ...options, timeout: options.timeout ?? world.options.getTimeout };
    call(world, "probe", terms, () => world.pool.probe(options));
  },
  abort(world) {
    world.controllers.push(new AbortController());
    world.controllers.at(-2).abort(new Error("aborted"));
  },

  put: (world, n) => giveBack(world, n, putBack, ({ inUse }) => !inUse),
  discard: (world, n) =>
    giveBack(world, n, ({ lease, connection }) =>
      lease && n % 2 ? lease.discard() : world.pool.discard(connection),
    ),
  putNull: (world, n) => returnUnnamed(world, n, () => null),
  vanish: (world, n) => void world.revoked.delete(pick([...world.revoked].filter(isPlain), n)),
  renew(world, n) {
    const loan = pick([...world.loans, ...world.revoked], n);
    if (loan === undefined || !world.revokes) return;
    const given = pick([undefined, 0, 5, 30], n >> 4);
    const limit = given ?? loan.loanTimeout ?? world.options.loanTimeout;
    const isLent = !loan.connection.isRevoked;
    world.require(world.pool.renew(loan.connection, given) === isLent, "renew gave the wrong answer");
    loan.limitAt = performance.now() + (limit || Infinity);
  },
  returnAgain(world, n) {
    const loan = pick(world.returnedLate, n);
    if (loan) returnLate(world, loan, ({ connection }) => world.pool[n % 2 ? "put" : "discard"](connection));
  },
  burst(world, n) {
    for (let call = 0; call < 9; call++) moves.get(world, n);
  },
  replace: (world, n) =>
    returnUnnamed(world, n, () => Object.assign(world.connect(), { admittedAt: performance.now() })),
  releaseAgain(world, n) {
    const before = JSON.stringify(world.pool.stats());
    pick(world.endedLeases, n)?.[n % 2 ? "release" : "discard"]();
    world.require(JSON.stringify(world.pool.stats()) === before, "a stale lease had an effect");
  },
  putWrongly(world, n) {
    const notLent = world.connections.filter(
      (it) =>
        it.admittedAt !== undefined &&
        !it.closedByHand &&
        !it.isRevoked &&
        (world.listens ? !it.lent : it.closes > 0),
    );
    if (notLent.length === 0) return;
    const before = JSON.stringify(world.pool.stats());
    let code;
    try {
      world.pool[n % 2 ? "put" : "discard"](pick(notLent, n >> 1));
    } catch (error) {
      code = error.code;
    }
    world.require(
      code === "POOL_MISUSE" && JSON.stringify(world.pool.stats()) === before,
      "misuse got through",
    );
  },

  setCapacity(world, n) {
    const capacity = (n % MAX_CAP) + 1;
    if (capacity !== world.pool.capacity) shrinkOrGrow(world, capacity, n);
  },
  close: (world, n) => shrinkOrGrow(world, 0, n),
  setIdleTimeout: (world, n) => world.pool.setIdleTimeout(pick([0, 5, 30], n)),
  refresh: (world, n) => world.refresh(n),
  evict(world, n) {
    const known = world.connections.filter((it) => it.admittedAt !== undefined && !it.closedByHand);
    const connection = pick(known.slice(-MAX_CAP), n);
    if (connection === undefined) return;
    const isRetiring = connection.evicted || connection.closes > 0;
    connection.evicted = true;
    const force = world.revokes && (n >> 4) % 2 === 1;
    const revokes = force && connection.lent;
    const evicted = world.pool.evict(connection, { force });
    // Without a listener, a resource is seen to be made a microtask before the pool has it.
    if (!world.listens && connection.uses === 0) connection.evicted = isRetiring || evicted;
    world.require(
      revokes ? evicted && connection.isRevoked : !evicted || !isRetiring,
      "evicted twice, or not by force",
    );
  },

  wake: (world, n) => world.hung.splice(n % world.hung.length, 1)[0]?.((n >> 8) % 4 !== 0),
  tick(world, n) {
    vi.advanceTimersByTime(pick([1, 5, 10, 10, 20, 60], n));
  },
  freeze(world, n) {
    freeze(pick([10, 60, 5000], n));
    world.timersLate = true;
  },
  jumpWallClock: (_, n) => vi.setSystemTime(n * 1e6),
};
