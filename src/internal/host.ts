// What only some runtimes have. It is looked up, never imported, so that a browser bundle needs no shim.

interface Context {
  runInAsyncScope<R>(work: () => R): R;
}

interface TracingChannel {
  readonly hasSubscribers: boolean;
  traceCallback<C>(work: (callback: C) => void, position: 0, context: object, self: null, callback: C): void;
}

interface Builtins {
  readonly "node:async_hooks": {
    readonly AsyncLocalStorage?: { snapshot?(): AsyncContext };
    readonly AsyncResource?: new (type: string) => Context;
  };
  readonly "node:diagnostics_channel": { tracingChannel?(name: string): TracingChannel };
  readonly "node:events": { addAbortListener?(signal: AbortSignal, listener: () => void): unknown };
}

interface Host {
  readonly process?: {
    getBuiltinModule?(name: string): unknown;
    emitWarning?(message: string, options: { code: string }): void;
  };
  readonly navigator?: { readonly userAgent?: string };
  readonly Deno?: Partial<Record<"refTimer" | "unrefTimer", (id: number) => void>>;
}

const host: Host = globalThis;

export function builtin<Name extends keyof Builtins>(name: Name): Builtins[Name] | undefined {
  return host.process?.getBuiltinModule?.(name) as Builtins[Name] | undefined;
}

/** Runs `work` in the `AsyncLocalStorage` context in which this function was made. */
export type AsyncContext = <R>(work: () => R) => R;

const here: AsyncContext = (work) => work();

/** Cloudflare Workers refuse to enter the context of another request. There, modules load outside any request. */
const nowhere = /* @__PURE__ */ (() =>
  (host.navigator?.userAgent === "Cloudflare-Workers" && snapshot()) || undefined)();

function snapshot(): AsyncContext | undefined {
  return builtin("node:async_hooks")?.AsyncLocalStorage?.snapshot?.();
}

/** Runs `work` through `enter`, or else through `fallback` if the runtime does not let it in. */
function orElse(enter: AsyncContext, fallback: AsyncContext): AsyncContext {
  return (work) => {
    let hasEntered = false as boolean;
    try {
      return enter(() => {
        hasEntered = true;
        return work();
      });
    } catch (error) {
      if (hasEntered) throw error;
      return fallback(work);
    }
  };
}

const Resource = /* @__PURE__ */ (() => {
  const AsyncResource = builtin("node:async_hooks")?.AsyncResource;
  if (AsyncResource === undefined || nowhere !== undefined) return undefined;
  return class extends AsyncResource {
    /** A context is no pending work. Test runners that look for leaks ask this. */
    hasRef(): boolean {
      return false;
    }
  };
})();

/** The present context. Where the runtime no longer lets that be entered, the work runs in none. */
export function captureContext(): AsyncContext {
  if (Resource !== undefined) {
    // It costs a fraction of a snapshot.
    const resource = new Resource("pools-ts");
    return (work) => resource.runInAsyncScope(work);
  }
  const enter = snapshot();
  return enter === undefined ? here : orElse(enter, nowhere === undefined ? here : orElse(nowhere, here));
}

export function warn(message: string, code: string): void {
  if (host.process?.emitWarning === undefined) console.warn(message);
  else host.process.emitWarning(message, { code });
}

export type Timer = number | { ref(): unknown; unref(): unknown };

/** Says whether a timer keeps the process alive. In a browser there is no process to keep. */
export function setKeepsAlive(timer: Timer, keeps: boolean): void {
  if (typeof timer === "number") host.Deno?.[keeps ? "refTimer" : "unrefTimer"]?.(timer);
  else if (keeps) timer.ref();
  else timer.unref();
}

/** Cloudflare Workers with an older compatibility date have no `WeakRef`, and there the reference is strong. */
export function weakly<V extends object>(value: V): Pick<WeakRef<V>, "deref"> {
  return typeof WeakRef === "function" ? new WeakRef(value) : { deref: () => value };
}
