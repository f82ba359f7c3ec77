import { builtin, type Context } from "../internal/host.js";
import { type Link, link, List } from "../internal/list.js";

/** The `AsyncLocalStorage` contexts of the callers who have no client yet. */
export class Contexts {
  readonly #waiting = new List<Link<Context | undefined>>();
  /** Every caller makes one, and this takes a fraction of the time of `AsyncLocalStorage.snapshot`. */
  readonly #Context = builtin("node:async_hooks")?.AsyncResource;

  enter(): Link<Context | undefined> {
    return this.#waiting.push(link(this.#Context && new this.#Context("pools-ts")));
  }

  leave(place: Link<Context | undefined>): void {
    this.#waiting.remove(place);
  }

  /** Runs `work` in that of the latest caller, who is the last to be served. */
  run<R>(work: () => R): R {
    const context = this.#waiting.tail?.value;
    return context === undefined ? work() : context.runInAsyncScope(work);
  }
}
