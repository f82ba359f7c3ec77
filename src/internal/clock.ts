// `performance.now()`, without looking up `performance` each time. Node keeps that global behind an
// accessor which V8 cannot inline, and the two lookups of a loan cost a fifth of the whole loan.
//
// The accessor is kept, not the object, so fake timers that assign the global are followed at once. A
// global that has been redefined is found again when `setTimeout` changes and when a pool is made.

interface Clock {
  now(): number;
}

const original: Clock = globalThis.performance;

// In one object, since V8 checks at each use of a module's `let` that it has been initialised.
const time = {
  source: (): Clock => original,
  timerSeen: undefined as unknown,
  clock: original,
  /** Keeps time running on when fake timers come or go. Whole, so that virtual time stays exact. */
  offset: 0,
};

export function findClock(): void {
  // Read once first: some test runners install an accessor that replaces itself when it is used.
  performance.now();
  const descriptor = Object.getOwnPropertyDescriptor(globalThis, "performance");
  time.source = descriptor?.get?.bind(globalThis) ?? (() => performance);
  time.timerSeen = setTimeout;
}

export function readClock(): number {
  if (time.timerSeen !== setTimeout) findClock();
  const current = time.source();
  if (current !== time.clock) switchTo(current);
  return current.now() + time.offset;
}

function switchTo(next: Clock): void {
  // A fake clock starts at 0, so all that it shows has passed. The real one also ran while it was hidden.
  time.offset += Math.ceil(time.clock.now()) - (next === original ? Math.floor(next.now()) : 0);
  time.clock = next;
}
