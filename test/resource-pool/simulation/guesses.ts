// The price that docs/limits.md puts on a wrong guess: one resource over the capacity, until the loans that were open
// then have ended. The world knows who made each return without a name, so it knows when the pool cannot.

export class WrongGuesses {
  /** For each, the connections whose loans must end before it is made good. */
  pending = [];
  /** The other wrong guess: returns of open loans that may have been taken for a revoked holder's, and hold a slot. */
  mistaken = 0;
  revokedAt = -Infinity;

  constructor(world) {
    this.world = world;
  }

  get count() {
    return this.pending.length;
  }

  get lent() {
    return this.world.connections.filter(({ lent }) => lent);
  }

  /** A revoked holder has returned without a name, or the pool has revoked a loan that had ended without one. */
  add() {
    this.pending.push(new Set(this.lent));
  }

  /** The holder of an open loan has returned without a name. */
  mayMistake() {
    if (performance.now() - this.revokedAt <= 1000) this.mistaken++;
  }

  /** A return without a name cannot make a guess good, and is a guess itself. */
  passOn(connection) {
    for (const loans of this.pending) if (loans.has(connection)) this.lent.forEach((it) => loans.add(it));
  }

  /** For the end of a step. The resource that is one too many must have closed. */
  review() {
    const { closing, inUse } = this.world.pool.stats();
    // While an ended loan is listed in place of an open one, the counts agree and the mistake has yet to show.
    const ended = this.world.pool.loans().filter(({ resource }) => !resource.lent).length;
    this.mistaken = Math.min(this.mistaken, Math.max(inUse - this.world.loans.size + this.count, ended));
    if (closing > 0) return;
    this.pending = this.pending.filter((loans) => [...loans].some(({ lent }) => lent));
  }
}
