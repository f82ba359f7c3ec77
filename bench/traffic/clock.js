// Virtual time. Importing this replaces the process's timers, clocks and Math.random, so import it before
// any pool, and only in a process of its own.
const realImmediate = setImmediate;
const settle = () => new Promise((resolve) => realImmediate(resolve));

let now = 0;
let serial = 0;
/** A binary heap of timers, by time and then by the order in which they were set. */
let heap = [];

const precedes = (a, b) => a.due < b.due || (a.due === b.due && a.serial < b.serial);

function push(timer) {
  let index = heap.length;
  for (; index > 0 && precedes(timer, heap[(index - 1) >> 1]); index = (index - 1) >> 1) {
    heap[index] = heap[(index - 1) >> 1];
  }
  return (heap[index] = timer);
}

function pop() {
  const [first] = heap;
  const last = heap.pop();
  let index = 0;
  for (let child = 1; child < heap.length; index = child, child = 2 * child + 1) {
    if (child + 1 < heap.length && precedes(heap[child + 1], heap[child])) child++;
    if (precedes(last, heap[child])) break;
    heap[index] = heap[child];
  }
  if (heap.length > 0) heap[index] = last;
  return first;
}

class Timer {
  constructor(delay, run, repeats = false) {
    Object.assign(this, { delay, run, repeats });
    this.schedule();
  }
  schedule() {
    push(Object.assign(this, { due: now + this.delay, serial: serial++ }));
  }
  ref() {
    return this;
  }
  unref() {
    return this;
  }
}

/** Park and Miller's generator. */
export function seeded(seed) {
  let state = seed;
  const next = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
  for (let skipped = 0; skipped < 4; skipped++) next();
  return next;
}

/** Ways to draw from a generator of its own, so that neighbouring seeds give unrelated worlds. */
export function dice(seed) {
  const random = seeded(((Math.imul(seed ^ (seed >>> 15), 0x2c1b3c6d) >>> 1) % 2_147_483_646) + 1);
  const between = (least, most) => least * (most / least) ** random();
  return {
    random,
    /** Evenly on a logarithmic scale. */
    between,
    whole: (least, most) => Math.round(between(least, most)),
    pick: (...choices) => choices[Math.floor(random() * choices.length)],
  };
}

// As in Node, a timer's delay is a whole number of milliseconds, and at least one.
const whole = (delay) => Math.max(Math.trunc(delay) || 1, 1);
const cancel = (timer) => void (timer && (timer.run = null));
Object.assign(globalThis, {
  setTimeout: (run, delay, ...args) => new Timer(whole(delay), () => run(...args)),
  setInterval: (run, delay, ...args) => new Timer(whole(delay), () => run(...args), true),
  setImmediate: (run, ...args) => new Timer(0, () => run(...args)),
  clearTimeout: cancel,
  clearInterval: cancel,
  clearImmediate: cancel,
  performance: { now: () => now },
});
Date.now = () => Math.floor(now);

/** Stands in for I/O. It takes fractions, in steps that add up without rounding. */
export const sleep = (ms) =>
  new Promise((resolve) => (new Timer(Math.round(ms * 1024) / 1024, resolve).isIO = true));

/** Moves the clock on while nothing runs. As in Node, the timers that are then due run before any I/O. */
export function freeze(ms) {
  now += Math.round(ms);
  const timers = heap;
  heap = [];
  for (const timer of timers) push(Object.assign(timer, timer.isIO && { due: Math.max(timer.due, now) }));
}

/** Runs `story` from time 0, and drops whatever timers it leaves. */
export async function inVirtualTime(story, seed = 1, limit = 3_600_000) {
  now = 0;
  heap = [];
  Math.random = seeded(seed);
  let isOver = false;
  const told = story().finally(() => (isOver = true));
  for (await settle(); !isOver;) {
    if (heap.length === 0 || now > limit) throw new Error("the story cannot end");
    const timer = pop();
    if (timer.run === null) continue;
    now = Math.max(now, timer.due);
    timer.run();
    if (timer.repeats) timer.schedule();
    await settle();
  }
  return told;
}
