// What only some runtimes have. It is looked up, never imported, so that a browser bundle needs no shim.

interface Builtins {
  readonly "node:async_hooks": { readonly AsyncLocalStorage?: { snapshot?(): Home } };
  readonly "node:events": { addAbortListener?(signal: AbortSignal, listener: () => void): unknown };
}

interface Host {
  readonly process?: { getBuiltinModule?(name: string): unknown };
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

export type Timer = number | { ref(): unknown; unref(): unknown };

/** Says whether a timer keeps the process alive. In a browser there is no process to keep. */
export function setKeepsAlive(timer: Timer, keeps: boolean): void {
  if (typeof timer === "number") host.Deno?.[keeps ? "refTimer" : "unrefTimer"]?.(timer);
  else if (keeps) timer.ref();
  else timer.unref();
}
