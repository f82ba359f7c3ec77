/** The arithmetic of resizing. No quantity is ever negative. */
export class Capacity {
  /** The size last asked for. */
  target: number;
  /** Every slot, free or taken. The server never sees more resources than this. */
  slots: number;
  /** The slots, among `slots`, whose resource is being closed so that they can go. */
  leaving = 0;
  /** Set by `close`, after which every slot goes once no caller needs it. */
  closed = false;
  /** The most that `setCapacity` may ask for. A layer that resizes past it raises it. */
  max: number;

  constructor(capacity: number, max: number) {
    this.target = this.slots = capacity;
    this.max = max;
  }

  /** What the pool reports as its capacity. */
  get size(): number {
    return this.closed ? 0 : this.target;
  }

  /** The slots that a shrink has yet to collect. */
  get surplus(): number {
    return Math.max(this.slots - this.leaving - this.target, 0);
  }

  /** Returns how many slots that adds. Growth first keeps the slots that a pending shrink would take. */
  resize(target: number): number {
    const added = Math.max(target - this.slots, 0);
    this.target = target;
    this.max = Math.max(this.max, target);
    this.slots += added;
    return added;
  }

  /** Whether a shrink to `size` is done, or has been called off by growth and has nothing still closing. */
  hasShrunkTo(size: number): boolean {
    return this.slots <= size || (this.slots <= this.target && this.leaving === 0);
  }
}
