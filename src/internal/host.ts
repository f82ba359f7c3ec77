// What only some runtimes have. It is looked up, never imported, so that a browser bundle needs no shim.

export interface Context {
  runInAsyncScope<R>(work: () => R): R;
}

interface Builtins {
  readonly "node:async_hooks": {
    readonly AsyncLocalStorage?: { snapshot?(): Home };
    readonly AsyncResource?: new (type: string) => Context;
  };
  readonly "node:events": { addAbortListener?(signal: AbortSignal, listener: () => void): unknown };
}

interface Host {
  readonly process?: {
    getBuiltinModule?(name: string): unknown;
    emitWarning?(message: string, options: { code: string }): void;
  };
  readonly Deno?: Partial<Record<"refTimer" | "unrefTimer", (id: number) => void>>;
}

const host: Host = globalThis;

export function builtin<Name extends keyof Builtins>(name: Name): Builtins[Name] | undefined {
  return host.process?.getBuiltinModule?.(name) as Builtins[Name] | undefined;
}

/** Runs `work` in the `AsyncLocalStorage` context in which a pool was made. */
export type Home = <R>(work: () => R) => R;

export function captureHome(): Home {
  return builtin("node:async_hooks")?.AsyncLocalStorage?.snapshot?.() ?? ((work) => work());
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
