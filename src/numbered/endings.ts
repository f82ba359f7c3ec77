import { type Link, link, List } from "../internal/list.js";
import type { Int64 } from "./ids.js";

const REMEMBERED = 1000;

interface Ending {
  readonly key: Int64;
  /** Wall-clock time, as it is only ever shown to people. */
  readonly at: number;
  readonly reason: string;
}

/** Why the latest ids were unregistered, so that a late `get` can be told. */
export class Endings {
  readonly #order = new List<Link<Ending>>();
  readonly #links = new Map<Int64, Link<Ending>>();

  /** `key` must not be remembered already. */
  remember(key: Int64, reason: string): void {
    this.#links.set(key, this.#order.push(link({ key, at: Date.now(), reason })));
    if (this.#order.size > REMEMBERED) this.#links.delete((this.#order.shift() as Link<Ending>).value.key);
  }

  forget(key: Int64): void {
    const link = this.#links.get(key);
    if (link === undefined) return;
    this.#links.delete(key);
    this.#order.remove(link);
  }

  describe(key: Int64): string | undefined {
    const ending = this.#links.get(key)?.value;
    return ending && `ended at ${new Date(ending.at).toISOString()} (${ending.reason})`;
  }
}
