export type Call = (this: unknown, ...args: unknown[]) => unknown;

/**
 * Puts `handle` in front of one method of one object. The prototype's is looked up at each call, since a tracer
 * or a test may replace it later.
 */
export function intercept(
  target: object,
  name: string,
  handle: (original: (args: unknown[]) => unknown, args: unknown[]) => unknown,
): void {
  const own = Object.hasOwn(target, name) ? (Reflect.get(target, name) as Call) : undefined;
  const inherited = Object.getPrototypeOf(target) as Record<string, Call>;
  const original = (args: unknown[]): unknown => ((own ?? inherited[name]) as Call).apply(target, args);
  const value = (...args: unknown[]): unknown => handle(original, args);
  Object.defineProperty(target, name, { value, configurable: true, writable: true });
}
