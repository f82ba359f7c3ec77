// A waiter that is given an empty slot runs the factory, and must do so in its own
// `AsyncLocalStorage` context, not that of whoever freed the slot. Promises carry the context, so
// this needs no import from Node.

interface Settlers<V> {
  resolve(value: V | PromiseLike<V>): void;
  reject(reason: unknown): void;
}

interface Host {
  readonly versions?: Readonly<Record<string, string | undefined>>;
  readonly execArgv?: readonly string[];
  readonly env?: Readonly<Record<string, string | undefined>>;
}

/**
 * Whether a promise keeps the context it was made in and restores it to unwrap a thenable. That is
 * so in Node 20 to 23 (V8 11 and 12), unless a flag opts in to the later scheme. Elsewhere only
 * `then` captures a context, which is always correct but costs every waiter one more microtask.
 */
export function promisesKeepContext(host: Host = {}): boolean {
  const { v8 = "", bun, deno } = host.versions ?? {};
  if (bun !== undefined || deno !== undefined || !/^1[12]\..*-node/.test(v8)) return false;
  return !/async.context.frame|config.file/.test([host.execArgv, host.env?.NODE_OPTIONS].join());
}

const keepsContext = /* @__PURE__ */ promisesKeepContext(globalThis.process);

class Detour<V> {
  constructor(readonly work: () => V | Promise<V>) {}
}

function follow<V>(reason: unknown): V | Promise<V> {
  if (reason instanceof Detour) return (reason as Detour<V>).work();
  throw reason;
}

/** What to hand the caller in place of a waiter's promise, for {@link resume} to work on that waiter. */
export function resumable<V>(promise: Promise<V>): Promise<V> {
  return keepsContext ? promise : promise.then(undefined, follow<V>);
}

/** Settles a waiter with the result of `work`, which runs one microtask later in the waiter's context. */
export function resume<V>(waiter: Settlers<V>, work: () => V | Promise<V>): void {
  if (keepsContext) {
    const thenable = { then: (resolve: Settlers<V>["resolve"]) => resolve(work()) };
    waiter.resolve(thenable as PromiseLike<V>);
  } else {
    waiter.reject(new Detour(work));
  }
}
