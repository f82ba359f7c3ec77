// What must hold whenever no microtask is pending.

/** Nothing is lost, invented or left waiting past its terms. */
export function checkSafety(world) {
  const { pool, options, calls } = world;
  const { capacity, available, inUse, idle, creating, checking, closing, pending } = pool.stats();
  const isBackground = options.creation === "background";
  const gated =
    isBackground || options.maxConcurrentCreates !== undefined || options.createBackoff !== undefined;
  const unserved = calls.filter((call) => call.waiting);
  const slots = available + inUse + creating + checking;
  const { maxWaiters = Infinity } = options;

  world.wrongGuesses.review();
  const excess = world.wrongGuesses.count;
  world.checkServer();
  world.require(
    inUse <= world.loans.size + world.wrongGuesses.mistaken,
    "a loan that has ended still holds a slot",
  );
  world.require(inUse + excess >= world.loans.size, "a loan holds no slot");
  const isForced = ({ due, signal }) => signal?.aborted || (!world.timersLate && performance.now() >= due);
  world.require(!world.forcings.some(isForced) || checking + world.loans.size === 0, "force left one in use");
  world.require(
    pending === unserved.filter(({ kind }) => kind === "get").length,
    "a caller is unaccounted for",
  );
  world.require(pool.loans().length === inUse, "loans() does not list each loan");
  world.require(
    [...world.revoked].every(({ lease, call }) => (lease?.signal.aborted ?? true) && (call?.settled ?? true)),
    "the holder of a revoked loan was not told",
  );
  world.require(!world.listens || pool.stats().rejections === world.refused, "a refusal was not counted");
  world.bounds.checkShedding();
  world.require(slots + closing >= capacity, "a slot was lost");
  world.require(
    slots <= world.ceiling + excess && (idle <= available || pool.isClosed),
    "a slot was invented",
  );
  for (const queue of world.queues()) {
    world.require(
      queue.waiting === 0 || (gated ? queue.idle : queue.available) === 0,
      "a free slot woke nobody",
    );
    if (isBackground)
      world.require(queue.waiting <= maxWaiters + queue.maxCap, "more waiters than maxWaiters");
    else world.require(gated || queue.waiting <= maxWaiters, "more waiters than maxWaiters");
  }
  world.require(
    !unserved.some(({ signal, loanSignal }) => signal?.aborted || loanSignal?.aborted),
    "a wait outlived its signal",
  );
  // A wrong guess stops the watch on a loan that is open.
  const overdue = [...world.loans].filter(
    ({ loanSignal, limitAt }) => loanSignal?.aborted || (!world.timersLate && performance.now() > limitAt),
  );
  const listed = new Set(pool.loans().map(({ resource }) => resource));
  world.require(
    !overdue.some(({ connection }) => listed.has(connection)),
    "a loan outlived its signal or its renewal",
  );
  // pg's policy moves a caller to its slot inside a timer, and a timer that is set there takes a millisecond.
  const grace = options.extras === "pg" ? 1 : 0;
  world.require(
    world.timersLate || unserved.every(({ due }) => performance.now() < due + grace),
    "a wait outlived its timeout",
  );
}

export const longestBackoff = ({ createBackoff, creation }) =>
  createBackoff?.max ?? (creation === "background" ? 1000 : 0);

/** The longest that a pool may choose to do nothing for a caller: a backoff, and one sample of its queue. */
export const longestPause = (options) => longestBackoff(options) + performance.now() / 10 + 2;

/**
 * While somebody waits and a slot is free, a create is running or comes within the longest pause. For a key, that is
 * more slots than the reserve, whatever other keys are creating.
 */
export function checkLiveness(world) {
  const now = performance.now();
  const { checking, closing, maxCap } = world.pool.stats();
  const reserve = "keys" in world.pool.stats() ? Math.floor(maxCap / 10) : 0;
  world.neglect ??= [];
  for (const [index, { waiting, available, creating, loans, created, createErrors }] of world
    .queues()
    .entries()) {
    const mark = `${loans} ${created} ${createErrors}`;
    const isNeglected = waiting > 0 && available > reserve && creating + checking + closing === 0;
    if (!isNeglected || mark !== world.neglect[index]?.mark)
      world.neglect[index] = { mark, since: undefined };
    if (!isNeglected) continue;
    const waited = now - (world.neglect[index].since ??= now);
    world.require(
      world.timersLate || waited <= longestPause(world.options),
      "a caller waits beside a free slot",
    );
  }
}
