/** A public method, of whatever signature. */
export type EntryPoint = (...args: never[]) => unknown;

/** A stack that starts at the caller of the first of `entryPoints` that is running, and so outside the library. */
export function traceFrom(entryPoints: readonly EntryPoint[]): Error {
  const trace = new Error("borrowed here");
  for (const entryPoint of entryPoints) {
    // V8 gives no frame at all for a function that is not on the stack.
    (Error as Partial<ErrorConstructor>).captureStackTrace?.(trace, entryPoint);
    if (entryPoint === entryPoints.at(-1) || trace.stack?.includes("\n") === true) break;
  }
  return trace;
}
