// `performance.now()`, without looking up `performance` each time. Node keeps that global behind an
// accessor which V8 cannot inline, and the two lookups of a loan cost a fifth of the whole loan.
//
// The accessor is kept, not the object, so fake timers that assign the global are followed at once. A
// global that has been redefined is found again when `setTimeout` changes and when a pool is made.

interface Clock {
  now(): number;
}

const original: Clock = globalThis.performance;

let source: () => Clock;
let timerSeen: unknown;
let clock = original;
/** Keeps time running on when fake timers come or go. Whole, so that virtual time stays exact. */
let offset = 0;

export function findClock(): void {
  // Read once first: some test runners install an accessor that replaces itself when it is used.
  performance.now();
  const descriptor = Object.getOwnPropertyDescriptor(globalThis, "performance");
  source = descriptor?.get?.bind(globalThis) ?? (() => performance);
  timerSeen = setTimeout;
}

export function readClock(): number {
  if (timerSeen !== setTimeout) findClock();
  const current = source();
  if (current !== clock) switchTo(current);
  return current.now() + offset;
}

function switchTo(next: Clock): void {
  // A fake clock starts at 0, so all that it shows has passed. The real one also ran while it was hidden.
  offset += Math.ceil(clock.now()) - (next === original ? Math.floor(next.now()) : 0);
  clock = next;
}
