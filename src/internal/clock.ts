// `performance.now()`, without looking up `performance` each time. Node keeps that global behind an
// accessor which V8 cannot inline, and the two lookups of a loan cost a fifth of the whole loan.
//
// The accessor is kept, not the object, so fake timers that assign the global are followed at once. A
// global that has been redefined is found again when `setTimeout` changes and when a pool is made.

let source: () => { now(): number };
let timerSeen: unknown;

export function findClock(): void {
  // Read once first: some test runners install an accessor that replaces itself when it is used.
  performance.now();
  const descriptor = Object.getOwnPropertyDescriptor(globalThis, "performance");
  source = descriptor?.get?.bind(globalThis) ?? (() => performance);
  timerSeen = setTimeout;
}

export function readClock(): number {
  if (timerSeen !== setTimeout) findClock();
  return source().now();
}
