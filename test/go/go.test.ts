import { describe, expect, test, vi } from "vitest";
import * as pools from "../../src/go/index.js";
import { advance, throwing, useFakeTimers } from "../support/async.js";

useFakeTimers();

const dial = () => [{ Close: vi.fn() }, null];
const newPool = (factory = dial, options = undefined) =>
  pools.NewResourcePool(factory, 1, 3, 2 * pools.Minute, options);

function newRoundRobin(factory = dial) {
  const pool = pools.NewRoundRobin(1, 2 * pools.Minute);
  pool.Open(factory);
  return pool;
}

test("the durations are Go's", () => {
  const { Nanosecond, Microsecond, Millisecond, Second, Minute, Hour } = pools;
  expect([Nanosecond, Microsecond, Millisecond, Second, Minute, Hour]).toEqual([
    1, 1e3, 1e6, 1e9, 6e10, 3.6e12,
  ]);
});

describe.each([
  ["ResourcePool", newPool, [1, 0, 3, 1, 5e6, 1.2e11]],
  ["RoundRobin", newRoundRobin, [1, 1, 0, 1, 5e6, 1.2e11]],
])("%s", (_, make, stats) => {
  test("gives its statistics in order, in nanoseconds", async () => {
    const pool = make();
    const [resource] = await pool.Get();
    const waiting = pool.Get();
    await advance(5);
    pool.Put(resource);
    expect([await waiting, pool.Stats()]).toEqual([[resource, null], stats]);
  });

  test("returns CLOSED_ERR itself once closed", async () => {
    const pool = make();
    await pool[Symbol.asyncDispose]();
    for (const [resource, err] of [await pool.Get(), await pool.TryGet()]) {
      expect(resource).toBeNull();
      expect(err).toBe(pools.CLOSED_ERR);
    }
  });

  test("returns the factory's error, whether it was returned or thrown", async () => {
    const failure = new Error("refused");
    for (const factory of [() => [null, failure], async () => [null, failure], throwing(failure)]) {
      expect((await make(factory).Get())[1]).toBe(failure);
    }
  });

  test("does not take another pool's POOL_CLOSED for its own", async () => {
    const other = newPool().native;
    await other.close();
    const [, err] = await make(() => other.get()).Get();
    expect(err.code).toBe("POOL_CLOSED");
    expect(err).not.toBe(pools.CLOSED_ERR);
  });

  test.each([
    [throwing(null), "null"],
    [() => ({ Close() {} }), "the factory's result must be a [resource, error] pair, got an object"],
    [() => [{}], "the factory's resource must be an object with Close(), got an object"],
    [() => [{ close() {} }], expect.stringContaining("with Close(), but it has close()")],
    [() => [undefined, null], "the factory's resource must be an object with Close(), got undefined"],
    [() => [null, null], "the factory's result must be an object other than a promise, got null"],
  ])("gives an Error for a factory that breaks the convention: %#", async (factory, message) => {
    expect(await make(factory).Get()).toMatchObject([null, { message }]);
  });

  test("gives up on a signal, and panics on what is no signal", async () => {
    const pool = make();
    await pool.Get();
    const controller = new AbortController();
    const waiting = pool.Get(controller.signal);
    controller.abort("gone");
    expect(await waiting).toMatchObject([null, { cause: "gone" }]);
    await expect(pool.Get({ timeout: 5 })).rejects.toThrow("signal must be an AbortSignal");
  });

  test("panics on bad arguments", async () => {
    const pool = make();
    await pool.Get();
    expect(() => pool.Put({ close() {} })).toThrow("resource must be an object with Close()");
    expect(() => pool.SetIdleTimeout(-1)).toThrow("idleTimeout must be a number of nanoseconds");
    expect(() => make(null)).toThrow("factory must be a function");
  });
});

describe("NewResourcePool", () => {
  test.each([
    [0, 1],
    [-1, 1],
    [2, 1],
  ])("panics as the original does for capacity %i of %i", (capacity, maxCap) => {
    expect(() => pools.NewResourcePool(dial, capacity, maxCap, 0)).toThrow("Invalid/out of range capacity");
  });

  test("names an argument that Go's types would have refused", async () => {
    expect(() => pools.NewResourcePool(dial, "5", 1, 0)).toThrow(
      'capacity must be an integer from 1 to 1048576 (2^20), got "5"',
    );
    expect(() => pools.NewResourcePool(dial, 1, 1)).toThrow("idleTimeout must be");
    expect(() => pools.NewRoundRobin(1)).toThrow("idleTimeout must be");
    for (const name of ["capacity", "maxCap", "idleTimeout"]) {
      expect(() => newPool(dial, { [name]: 2 })).toThrow(`unknown option "${name}" in options`);
    }
    expect(() => newPool(dial, { validate: 1 })).toThrow("validate must be a function");
    expect(() => newPool(dial, { createBackoff: { initial: 1, maximum: 2 } })).toThrow(
      '"maximum" in createBackoff',
    );
    expect(() => newPool(dial, { createBackoff: { max: 2 } })).toThrow("createBackoff.initial must be");
    expect(() => newPool(dial, { createBackoff: { initial: 2 } })).toThrow("createBackoff.max must be");
    await expect(newPool().SetCapacity(7.5)).rejects.toThrow("capacity must be an integer");
  });

  test("tells a timeout from CLOSED_ERR while the pool drains", async () => {
    const pool = newPool(dial, { getTimeout: pools.Millisecond });
    await pool.Get();
    const [waiting] = [pool.Get(), pool.Close()];
    await advance(1);
    expect((await waiting)[1].code).toBe("POOL_TIMEOUT");
  });

  test("takes the other options, with durations in nanoseconds", async () => {
    const validate = vi.fn();
    const pool = newPool(dial, { validate, getTimeout: pools.Second });
    const [resource] = await pool.Get();
    pool.Put(resource);
    await advance(7);
    await pool.Get();
    expect(validate).toHaveBeenCalledWith(resource, { idleTime: 7 * pools.Millisecond, failures: 0 });
    const waiting = pool.Get();
    await advance(1000);
    expect((await waiting)[1].code).toBe("POOL_TIMEOUT");
  });

  test("takes createBackoff in nanoseconds", async () => {
    const factory = vi.fn(() => [null, new Error("down")]);
    const pool = newPool(factory, { createBackoff: { initial: pools.Second, max: pools.Second } });
    await pool.Get();
    pool.Get();
    await advance(499);
    expect(factory).toHaveBeenCalledTimes(1);
    await advance(501);
    expect(factory).toHaveBeenCalledTimes(2);
  });

  test("with a close option, holds resources that have no Close", async () => {
    const close = vi.fn();
    const pool = newPool(() => [{ id: 1 }, null], { close });
    pool.Put((await pool.Get())[0]);
    await pool.Close();
    expect(close).toHaveBeenCalledWith({ id: 1 });
  });

  test("gives SetCapacity's errors as values", async () => {
    const pool = newPool();
    const messages = [];
    for (const capacity of [-1, 4, 3, 0]) messages.push((await pool.SetCapacity(capacity))?.message);
    expect(messages).toEqual([
      "capacity -1 is out of range",
      "capacity 4 is out of range",
      undefined,
      undefined,
    ]);
    expect(await pool.SetCapacity(0)).toBe(pools.CLOSED_ERR);
  });

  test.each([1, 999_999, 123_456_789_012_345, Infinity])(
    "gives back an idle timeout of %d ns exactly",
    (duration) => {
      const pool = newPool();
      pool.SetIdleTimeout(duration);
      expect(pool.IdleTimeout()).toBe(duration);
    },
  );
});

test("Numbered returns its failures, panics on a bad id, and has later Vitess's methods", async () => {
  const pool = pools.NewNumbered();
  expect([pool.Register(1, "a"), pool.Register(2, "b"), pool.Register(2, "c").message]).toEqual([
    null,
    null,
    "already present",
  ]);
  expect(() => pool.Register(2 ** 53, "d")).toThrow(RangeError);
  expect(() => pool.GetIdle(-1, "")).toThrow("timeout must be a number of nanoseconds");
  expect(() => pool.GetOutdated(-1, "")).toThrow("age must be a number of nanoseconds");
  expect([pool.GetByFilter("kill", (value) => value === "b"), pool.GetAll(), pool.Size()]).toEqual([
    ["b"],
    ["a", "b"],
    2,
  ]);
  await advance(1000);
  expect([pool.GetIdle(2 * pools.Second, ""), pool.GetOutdated(pools.Second, "")]).toEqual([[], ["a"]]);
  pool.Unregister(1, "killed");
  expect(pool.Get(1, "")[1].message).toContain("(killed)");
});

test("MaxCap is the most that SetCapacity takes", () => {
  expect(newPool().MaxCap()).toBe(3);
});

test("a Get with a signal tells this pool's closing from another's, which is its signal's reason", async () => {
  const [pool, other] = [newPool(), newPool()];
  await Promise.all([pool.Get(), other.Close()]);
  const controller = new AbortController();
  const waiting = pool.Get(controller.signal);
  controller.abort(await other.native.get().catch((error) => error));
  expect((await waiting)[1]).toBe(controller.signal.reason);
  expect((await other.Get(new AbortController().signal))[1]).toBe(pools.CLOSED_ERR);
});
