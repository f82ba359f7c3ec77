/** Live bytes after a full collection, typed arrays included. Needs `--expose-gc`. */
export function heapUsed() {
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}
