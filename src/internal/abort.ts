// One listener for each signal, however many waits in however many pools share it. A listener for
// each wait would cost O(n) to add and remove in Node, and set off its leak warning.
import { builtin } from "./host.js";

export interface Abortable {
  /** Must call {@link unwatch}. */
  abort(reason: unknown): void;
}

interface Watch {
  readonly targets: Set<Abortable>;
  readonly listener: () => void;
}

const CAPTURE = { capture: true };

const watches = new WeakMap<AbortSignal, Watch>();

export function watch(signal: AbortSignal, target: Abortable): void {
  (watches.get(signal) ?? listenTo(signal)).targets.add(target);
}

export function unwatch(signal: AbortSignal, target: Abortable): void {
  const { targets, listener } = watches.get(signal) as Watch;
  targets.delete(target);
  if (targets.size > 0) return;
  watches.delete(signal);
  signal.removeEventListener("abort", listener);
  signal.removeEventListener("abort", listener, CAPTURE);
}

function listenTo(signal: AbortSignal): Watch {
  const targets = new Set<Abortable>();
  const listener = (): void => {
    for (const target of targets) target.abort(signal.reason);
  };
  const created = { targets, listener };
  watches.set(signal, created);
  // An earlier listener may call `stopImmediatePropagation()`. Node's helper is proof against that, and
  // in a browser a capturing listener runs first.
  const events = builtin("node:events");
  if (events?.addAbortListener === undefined) signal.addEventListener("abort", listener, CAPTURE);
  else events.addAbortListener(signal, listener);
  return created;
}
