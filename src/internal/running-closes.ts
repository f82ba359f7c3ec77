/** Counts the closes that are running, so that someone can wait for the last. The keys of a `KeyedPool` share one. */
export class RunningCloses {
  #count = 0;
  readonly #waiting: (() => void)[] = [];

  began(): void {
    this.#count++;
  }

  ended(): void {
    if (--this.#count === 0) for (const resolve of this.#waiting.splice(0)) resolve();
  }

  /** `undefined` if none is running. */
  whenEnded(): Promise<void> | undefined {
    return this.#count === 0 ? undefined : new Promise((resolve) => this.#waiting.push(resolve));
  }
}
