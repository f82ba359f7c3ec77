// Process signals for `Runner`. One listener for each signal serves every run, so that many runs at once
// do not set off Node's leak warning.

/** What a browser lacks. */
interface Host {
  readonly process?: Partial<Record<"on" | "off", (signal: string, handler: () => void) => unknown>>;
  readonly setImmediate?: (callback: () => void) => unknown;
}

const host: Host = globalThis;
const realSetImmediate = host.setImmediate;

const watches = new Map<string, { readonly runs: Set<Interrupt>; readonly listener: () => void }>();

/** Notes the first of `signals` to arrive, and then stops listening. */
export class Interrupt {
  by: string | undefined;
  readonly #signals: readonly string[];

  constructor(signals: readonly string[]) {
    this.#signals = signals;
    for (const signal of signals) (watches.get(signal)?.runs ?? listenTo(signal)).add(this);
  }

  stop(): void {
    for (const signal of this.#signals) {
      const watch = watches.get(signal);
      if (watch?.runs.delete(this) !== true || watch.runs.size > 0) continue;
      watches.delete(signal);
      host.process?.off?.(signal, watch.listener);
    }
  }
}

function listenTo(signal: string): Set<Interrupt> {
  const runs = new Set<Interrupt>();
  const listener = (): void => {
    for (const run of runs) {
      run.by ??= signal;
      run.stop();
    }
  };
  watches.set(signal, { runs, listener });
  host.process?.on?.(signal, listener);
  return runs;
}

/** Waits until the event loop has polled once, which takes two immediates: the first may come before the poll. */
export function letSignalsIn(): Promise<void> | undefined {
  const { setImmediate } = host;
  // Under fake timers an immediate would not run until the test advanced them.
  if (setImmediate === undefined || setImmediate !== realSetImmediate) return undefined;
  return new Promise((resolve) => setImmediate(() => setImmediate(resolve)));
}
