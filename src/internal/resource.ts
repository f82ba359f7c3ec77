/// <reference lib="esnext.disposable" preserve="true" />
import { isThenable } from "./attempt.js";
import { wrongType } from "./checks.js";

/**
 * A resource that a pool can close without a `close` option. The first of `close()`,
 * `[Symbol.asyncDispose]()` and `[Symbol.dispose]()` that it has is called, once, and awaited.
 *
 * @group Shared types
 */
export type Closable =
  | {
      /** Closes the resource. May return a promise. */
      close(): unknown;
    }
  | {
      /** Closes the resource, as for `await using`. */
      [Symbol.asyncDispose](): unknown;
    }
  | {
      /** Closes the resource, as for `using`. */
      [Symbol.dispose](): unknown;
    };

/**
 * What a pool passes to its {@link Factory}.
 *
 * @group Shared types
 */
export interface FactoryContext {
  /** Aborts when the pool no longer wants the result. It never aborts once the factory has finished. */
  readonly signal: AbortSignal;
}

/**
 * Creates a resource. What it throws or rejects with reaches the caller of `get` unchanged. Go: `Factory`.
 *
 * @group Shared types
 */
export type Factory<T> = (context: FactoryContext) => T | PromiseLike<T>;

/**
 * The option that lets a pool hold resources which are not {@link Closable}.
 *
 * @group Shared types
 */
export interface CloseOption<T> {
  /** Closes one resource, such as `(client) => client.end()`. May return a promise. */
  close: (resource: T) => unknown;
}

/** Node makes a controller's signal on first use, and that costs more than the rest of a create. */
export function contextOf(controller: AbortController): FactoryContext {
  return {
    get signal() {
      return controller.signal;
    },
  };
}

export type CloseFunction<T> = CloseOption<T>["close"] | undefined;

function closeMethod(resource: object): (() => unknown) | undefined {
  for (const key of ["close", Symbol.asyncDispose, Symbol.dispose]) {
    const method = (resource as Record<PropertyKey, unknown>)[key];
    if (typeof method === "function") return method as () => unknown;
  }
  return undefined;
}

/** A thenable is refused because no promise can deliver one: it would be unwrapped on the way. */
export function checkObjectResource(name: string, value: unknown): asserts value is object {
  if (Object(value) !== value || isThenable(value))
    throw wrongType(name, "an object other than a promise", value);
}

export function checkResource<T>(name: string, value: unknown, close: CloseFunction<T>): T {
  checkObjectResource(name, value);
  if (close === undefined && closeMethod(value) === undefined) {
    const expected = "an object with close(), [Symbol.asyncDispose]() or [Symbol.dispose]()";
    throw wrongType(name, `${expected}, as the pool has no close option`, value);
  }
  return value as T;
}

export function closeResource<T extends object>(resource: T, close: CloseFunction<T>): unknown {
  return close === undefined ? closeMethod(resource)?.call(resource) : close(resource);
}
