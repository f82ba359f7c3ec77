/**
 * A set of unsigned 32-bit integers that finds its smallest member in O(log n), at about one bit each.
 *
 * Level 0 has a bit for each integer. Each level above has a bit for each word of the one below, set
 * when that word is not zero. The top level is one word.
 */
export class FreeIds {
  size = 0;
  #levels = [new Int32Array(1)];

  has(id: number): boolean {
    return ((this.#level(0)[id >>> 5] ?? 0) & (1 << (id & 31))) !== 0;
  }

  /** `id` must not be a member. */
  add(id: number): void {
    if (id >>> 5 >= this.#level(0).length) this.#grow(id);
    this.size++;
    for (const level of this.#levels) {
      const word = level[id >>> 5] as number;
      level[id >>> 5] = word | (1 << (id & 31));
      if (word !== 0) return;
      id >>>= 5;
    }
  }

  /** The set must not be empty. */
  takeSmallest(): number {
    let smallest = 0;
    for (let depth = this.#levels.length - 1; depth >= 0; depth--) {
      const word = this.#level(depth)[smallest] as number;
      smallest = smallest * 32 + 31 - Math.clz32(word & -word);
    }
    this.size--;
    let bit = smallest;
    for (const level of this.#levels) {
      const word = (level[bit >>> 5] as number) & ~(1 << (bit & 31));
      level[bit >>> 5] = word;
      if (word !== 0) break;
      bit >>>= 5;
    }
    return smallest;
  }

  #level(depth: number): Int32Array {
    return this.#levels[depth] as Int32Array;
  }

  /** Grows to the next power of two that holds `id`, so the copying comes to O(1) for each id. */
  #grow(id: number): void {
    const old = this.#levels;
    this.#levels = [];
    for (let words = 2 ** (32 - Math.clz32(id >>> 5)); ; words = Math.ceil(words / 32)) {
      const level = new Int32Array(words);
      const kept = old[this.#levels.length];
      if (kept !== undefined) level.set(kept);
      // On a new level, every existing member falls under the first bit.
      else if (this.size > 0) level[0] = 1;
      this.#levels.push(level);
      if (words === 1) return;
    }
  }
}
