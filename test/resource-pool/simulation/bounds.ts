// The bounds of docs/production.md and docs/keyed-pool.md on creates, shedding and the reserve, as the server sees them.
// The pool hears of a create's end a few microtasks after the server does, so within one step each check allows either view.

const LEAST_OVERDUE = 50;

export class Bounds {
  step = 0;
  creates = [];
  /** For each key: successes, less the extra creates that they have paid for. */
  credit = new Map();
  /** The keys whose create has timed out with no success since it began. */
  paced = new Set();
  lentKeys = new Map();
  queues = [];
  closedAtStep = -1;

  constructor(world) {
    this.world = world;
  }

  beginStep() {
    this.step++;
    for (const create of this.creates) {
      if (create.endedAt !== undefined || create.signal.reason?.code !== "POOL_CREATE_TIMEOUT") continue;
      create.endedAt = this.step - 1;
      const hasSuccess = ({ key, ok, endTime }) => key === create.key && ok && endTime >= create.begunAt;
      if (!this.creates.some(hasSuccess)) this.paced.add(create.key);
    }
  }

  createBegan(connection, signal) {
    const { world } = this;
    const { key, begunAt } = connection;
    const stats = world.pool.stats(key);
    // A key that was forgotten starts afresh.
    if (stats.created + stats.createErrors === 0) this.paced.delete(key);
    const isNewKey = "keys" in stats && stats.created + stats.createErrors === 0 && stats.creating === 1;
    if (isNewKey && this.creates.some(({ ok }) => ok)) this.credit.set(key, (this.credit.get(key) ?? 0) + 1);
    const earlier = this.creates.filter((create) => create.key === key);
    this.creates.push({ connection, key, begunAt, signal });
    if (!world.createsForQueue || world.options.extras !== undefined) return;
    const running = stats.creating - 1;
    if (this.paced.has(key) && running > 0) {
      const gap = begunAt - earlier.at(-1).begunAt;
      world.require(gap >= world.options.createTimeout / 2, "a create was not paced after a timeout");
    }
    const isForCallers =
      !world.options.minIdle && !world.calls.some(({ kind }) => kind === "probe") && !world.tries;
    if (isForCallers) this.checkNeed(key, earlier, running, stats.pending);
    if ("keys" in stats) this.checkReserve(key, stats);
  }

  createEnded(connection, ok) {
    const create = this.creates.find((it) => it.connection === connection);
    Object.assign(create, { ok, endedAt: this.step, endTime: performance.now() });
    if (!ok) return;
    this.credit.set(create.key, (this.credit.get(create.key) ?? 0) + 1);
    this.paced.delete(create.key);
  }

  closeBegan() {
    this.closedAtStep = this.step;
  }

  lent(key) {
    const { inUse } = this.world.pool.stats(key);
    this.lentKeys.set(key, {
      at: performance.now(),
      most: Math.max(inUse, this.lentKeys.get(key)?.most ?? 0),
    });
  }

  checkNeed(key, earlier, running, waiting) {
    const isOverdue = ({ endedAt = this.step, begunAt }) =>
      endedAt === this.step && performance.now() - begunAt >= LEAST_OVERDUE;
    const lost = earlier.filter(
      (create, index) => isOverdue(create) && earlier.slice(index + 1).some(({ ok }) => ok),
    );
    if (waiting > running - lost.length) return;
    const credit = this.credit.get(key) ?? 0;
    this.world.require(
      waiting > 0 && credit > 0 && earlier.some(isOverdue),
      "a create began without evidence",
    );
    this.credit.set(key, credit - 1);
  }

  /** For free room. Room that a close has made was judged when that began, and may have come from a busy key. */
  checkReserve(key, { active, creating, closing }) {
    const { world } = this;
    const all = world.pool.stats();
    const held = active + creating + closing - 1;
    const isOtherInUse = [...this.lentKeys].some(
      ([other, { at }]) => other !== key && performance.now() - at < 9000,
    );
    const mayRegain = held < (this.lentKeys.get(key)?.most ?? 0) || !world.listens;
    if (all.closing > 0 || this.closedAtStep >= 0 || !isOtherInUse || mayRegain || world.pool.isClosed)
      return;
    // An idle resource stays in the reserve during a background check, which the statistics do not tell from others.
    const hasBackgroundChecks = world.options.keepAlive || world.options.checkTimeout;
    const spare = hasBackgroundChecks ? all.maxCap - all.inUse - all.creating : all.available;
    world.require(spare >= Math.min(held - 1, Math.floor(all.maxCap / 10)), "a key took the reserve");
  }

  /** Shedding begins no sooner than `interval` after a create was last running for each queued caller. */
  checkShedding() {
    const { world } = this;
    if (!world.options.shed || world.options.extras !== undefined) return;
    for (const [index, { shed, waiting, pending, creating }] of world.queues().entries()) {
      const queue = (this.queues[index] ??= { shed: 0, coveredAt: -Infinity });
      if (shed > queue.shed && !queue.isShedding) {
        world.require(performance.now() - queue.coveredAt >= world.options.shed.interval, "shed too early");
      }
      queue.isShedding =
        waiting > 0 &&
        (queue.isShedding ||
          shed > queue.shed ||
          performance.now() - queue.coveredAt >= world.options.shed.interval);
      if (!queue.isShedding && pending <= creating) queue.coveredAt = performance.now();
      queue.shed = shed;
    }
  }
}
