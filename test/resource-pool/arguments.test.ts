import { expect, test } from "vitest";
import { ResourcePool } from "../../src/index.js";
import { thrownBy, useFakeTimers } from "../support/async.js";
import { setUp } from "../support/server.js";

useFakeTimers();

const DURATIONS =
  "idleTimeout getTimeout createTimeout checkTimeout closeTimeout keepAlive maxLifetime lifetimeJitter leakThreshold".split(
    " ",
  );
const COUNTS = "capacity maxCap minIdle maxWaiters maxUses maxConcurrentCreates".split(" ");

test.each([...DURATIONS, ...COUNTS])("%s refuses NaN, a negative, null and a string, by name", (name) => {
  const bad = [
    [NaN, RangeError],
    [-1, RangeError],
    ["5", TypeError],
    [null, TypeError],
  ];
  for (const [value, kind] of COUNTS.includes(name) ? [...bad, [1.5, RangeError]] : bad) {
    const error = thrownBy(() => setUp({ [name]: value }));
    expect(error).toBeInstanceOf(kind);
    expect(error.message).toMatch(new RegExp(`^${name} must be .+, got "?${value}"?$`));
  }
});

test.each([
  [{ capacity: 0 }, "capacity must be an integer from 1 to 1048576 (2^20), got 0"],
  [{ maxCap: 2 ** 20 + 1 }, "maxCap must be an integer from 1 to 1048576 (2^20), got 1048577"],
  [{ capacity: 3, maxCap: 2 }, "capacity must be at most maxCap (2), got 3"],
  [{ maxUses: 0 }, "maxUses must be an integer of 1 or more, or Infinity, got 0"],
  [{ idleTimeout: -5 }, "idleTimeout must be a number of milliseconds, 0 or more, got -5"],
  [{ reuse: "LIFO" }, 'reuse must be "fifo" or "lifo", got "LIFO"'],
  [{ close: "end" }, 'close must be a function, got "end"'],
  [{ validate: true }, "validate must be a function, got true"],
  [{ reset: {} }, "reset must be a function, got an object"],
  [{ keepAlive: 5 }, "validate must be a function when keepAlive is set, got undefined"],
  [{ maxLifetime: 5, lifetimeJitter: 6 }, "lifetimeJitter must be finite and at most maxLifetime (5), got 6"],
  [{ maxLifetime: Infinity, lifetimeJitter: Infinity }, "lifetimeJitter must be finite"],
  [{ createBackoff: 100 }, "createBackoff must be an object, got 100"],
  [{ createBackoff: { max: 1 } }, "createBackoff.initial must be a number"],
  [{ createBackoff: { initial: 1 } }, "createBackoff.max must be a number"],
  [{ createBackoff: { initial: 2, max: 1 } }, "createBackoff.max must be at least initial (2), got 1"],
  [
    { createBackoff: { initial: 1, min: 1 } },
    'unknown option "min" in createBackoff: expected one of initial, max',
  ],
  [
    { idleTimeoutMillis: 1 },
    'unknown option "idleTimeoutMillis" in options: expected one of capacity, maxCap, idleTimeout',
  ],
])("%j is refused", (options, message) => {
  expect(() => setUp(options)).toThrow(message);
});

test("the factory and the options are required", () => {
  expect(() => new ResourcePool({ create() {} }, { capacity: 1 })).toThrow(
    "factory must be a function, got an object",
  );
  for (const options of [undefined, null, [], 5]) {
    expect(() => new ResourcePool(() => {}, options)).toThrow("options must be an object");
  }
});

test("the limits themselves are allowed", () => {
  const { pool } = setUp({
    capacity: 2 ** 20,
    reuse: "fifo",
    maxLifetime: 5,
    lifetimeJitter: 5,
    maxWaiters: Infinity,
  });
  expect([pool.available, pool.maxCap]).toEqual([2 ** 20, 2 ** 20]);
});

test.each([
  ["get", [{ timeout: -1 }], "timeout must be a number of milliseconds"],
  ["get", [{ timeOut: 1 }], 'unknown option "timeOut" in options: expected one of timeout, signal, priority'],
  ["get", [{ priority: Infinity }], "priority must be a finite number, got Infinity"],
  ["get", [{ priority: "1" }], 'priority must be a finite number, got "1"'],
  ["get", [{ signal: new AbortController() }], "signal must be an AbortSignal, got an object"],
  ["get", [{ signal: null }], "signal must be an AbortSignal, got null"],
  ["get", [{ signal: new EventTarget() }], "signal must be an AbortSignal"],
  ["get", [{ signal: { aborted: false, addEventListener() {} } }], "signal must be an AbortSignal"],
  ["get", [{ signal: { aborted: false, removeEventListener() {} } }], "signal must be an AbortSignal"],
  ["get", [1000], "options must be an object, got 1000"],
  ["lease", [null], "options must be an object, got null"],
  ["use", [], "work must be a function, got undefined"],
  ["setCapacity", [3], "capacity must be an integer from 0 to 2, got 3"],
  [
    "setCapacity",
    [1, { priority: 1 }],
    'unknown option "priority" in options: expected one of timeout, signal',
  ],
  ["close", [{ timeout: "5" }], "timeout must be"],
  ["warm", [{ timeout: NaN }], "timeout must be"],
])("%s(%j) rejects, and changes nothing", async (method, args, message) => {
  const { pool } = setUp({ capacity: 2 });
  const before = pool.stats();
  const call = pool[method](...args);
  await expect(call).rejects.toThrow(message);
  expect(pool.stats()).toEqual(before);
});

test("setIdleTimeout throws for a bad duration, and keeps the old one", () => {
  const { pool } = setUp({ idleTimeout: 5 });
  expect(() => pool.setIdleTimeout("9")).toThrow("idleTimeout must be");
  expect(pool.idleTimeout).toBe(5);
});

test.each([
  [{ maxUses: 5n }, "maxUses must be"],
  [{ shed: { target: "10", interval: 100 } }, "shed.target must be"],
])("%o is refused by name", (options, message) => {
  expect(() => setUp(options)).toThrow(message);
});
