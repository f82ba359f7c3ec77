import { type Abortable, unwatch, watch } from "../internal/abort.js";
import { readClock } from "../internal/clock.js";
import { type Deadline, Deadlines } from "../internal/deadlines.js";

const contexts = new WeakMap<AbortSignal, Context>();

export function canceled(): Error {
  return new DOMException("context canceled", "AbortError");
}

export function deadlineExceeded(): Error {
  return new DOMException("context deadline exceeded", "TimeoutError");
}

/** `timeout` is in milliseconds. */
export function derive(parent: AbortSignal, timeout: number): [AbortSignal, () => void] {
  const context = new Context(parent, timeout);
  contexts.set(context.signal, context);
  return [context.signal, () => context.abort(canceled())];
}

/** A context aborts its descendants in a loop. Through listeners, a long chain would overflow the stack. */
class Context implements Abortable {
  readonly #controller = new AbortController();
  readonly signal = this.#controller.signal;
  readonly #children = new Set<Context>();
  /** Until this has aborted. */
  #link:
    | { readonly parent: AbortSignal; readonly timer: Deadlines; readonly deadline: Deadline | null }
    | undefined;

  constructor(parent: AbortSignal, timeout: number) {
    if (parent.aborted || timeout === 0) {
      this.#controller.abort(parent.aborted ? parent.reason : deadlineExceeded());
      return;
    }
    const timer = new Deadlines();
    const deadline = timer.add(readClock() + timeout, { expire: () => this.abort(deadlineExceeded()) });
    timer.hold();
    this.#link = { parent, timer, deadline };
    const owner = contexts.get(parent);
    if (owner === undefined) watch(parent, this);
    else owner.#children.add(this);
  }

  abort(reason: unknown): void {
    const family: Context[] = [this];
    for (const context of family) {
      context.#abortAlone(reason);
      for (const child of context.#children) family.push(child);
    }
  }

  #abortAlone(reason: unknown): void {
    if (this.#link === undefined) return;
    const { parent, timer, deadline } = this.#link;
    this.#link = undefined;
    timer.cancel(deadline);
    const owner = contexts.get(parent);
    if (owner === undefined) unwatch(parent, this);
    else owner.#children.delete(this);
    this.#controller.abort(parent.aborted ? parent.reason : reason);
  }
}
