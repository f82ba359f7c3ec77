import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { FixedPool } from "../../src/patterns/index.js";
import { advance, hang, settle, states, throwing, thrownBy, track, useFakeTimers } from "../support/async.js";
import { check } from "../support/property.js";

useFakeTimers();

test("in any interleaving, users are served in order and no device has two", () =>
  check(
    fc.asyncProperty(
      fc.scheduler(),
      fc.integer({ min: 1, max: 4 }),
      fc.nat(15),
      async (scheduler, size, users) => {
        const pool = new FixedPool(Array(size).keys());
        const [busy, asked, served] = [new Set(), [], []];
        const user = async (_, name) => {
          await scheduler.schedule(Promise.resolve());
          asked.push(name);
          await pool.use(async (device) => {
            served.push(name);
            expect(busy.has(device)).toBe(false);
            await scheduler.schedule(Promise.resolve(busy.add(device)));
            busy.delete(device);
          });
        };
        await scheduler.waitFor(Promise.all(Array.from({ length: users }, user)));
        expect([served, pool.available]).toEqual([asked, size]);
      },
    ),
  ));

test("of three users of two devices, the third gets the first one back", async () => {
  const pool = new FixedPool(["a", "b"]);
  const users = [pool.get(), pool.get(), pool.get()].map(track);
  await settle();
  expect([states(users), pool.tryGet(), pool.size, pool.available]).toEqual([
    ["resolved", "resolved", "pending"],
    null,
    2,
    0,
  ]);
  pool.put("b");
  await settle();
  expect(users[2].value).toBe("b");
});

test("falsy values are lent like any other, and add serves a waiter", async () => {
  const pool = new FixedPool(new Set([0, "", false]));
  expect([pool.tryGet(), await pool.get(), await pool.get()]).toEqual([0, "", false]);
  const waiting = pool.get();
  pool.add(NaN);
  expect(await waiting).toBeNaN();
});

test("a foreign or doubled put, or a duplicate, is refused without quoting it", () => {
  const pool = new FixedPool(["key"]);
  const misuses = [
    () => pool.put("other"),
    () => pool.put("key"),
    () => pool.add("key"),
    () => new FixedPool([1, 1]),
  ];
  expect(misuses.map(thrownBy).map(({ code, message }) => `${code} ${message}`)).toEqual([
    "POOL_MISUSE FixedPool.put: this resource does not belong to the pool",
    "POOL_MISUSE FixedPool.put: this resource is already back in the pool",
    "POOL_MISUSE FixedPool already has this resource",
    "POOL_MISUSE FixedPool already has this resource",
  ]);
  expect(pool.available).toBe(1);
});

test("use puts back after a failure, and not after work has done so itself", async () => {
  const pool = new FixedPool(["a"]);
  await expect(pool.use(throwing("failed"))).rejects.toBe("failed");
  await pool.use((device) => [pool.put(device), pool.tryGet()]);
  expect(pool.available).toBe(0);
});

test("use survives a stray put before its work begins", async () => {
  const pool = new FixedPool(["a"]);
  const using = pool.use(() => {});
  pool.put("a");
  await using;
  expect(pool.available).toBe(1);
});

test("a wait times out; close rejects the rest, and loans can still come back", async () => {
  const pool = new FixedPool(["a"]);
  pool.tryGet();
  const [timed, patient] = [track(pool.get({ timeout: 10 })), track(pool.get())];
  await advance(10);
  expect(timed.error.message).toBe(
    "FixedPool.get timed out after 10 ms (1 in use, 1 waiting); no loan ended meanwhile: look for a leak, or for nested loans",
  );
  await pool[Symbol.asyncDispose]();
  pool.put("a");
  await expect(pool.get()).rejects.toThrow("FixedPool is closed");
  await settle();
  expect(patient.error).toMatchObject({ code: "POOL_CLOSED", message: "FixedPool is closed" });
  expect(() => pool.add("b")).toThrow("FixedPool is closed");
});

test("bad arguments are refused", async () => {
  for (const resources of ["ab", 5, {}, null])
    expect(() => new FixedPool(resources)).toThrow("resources must be an array or another");
  for (const value of [null, undefined, hang()])
    expect(() => new FixedPool([value])).toThrow("resource must be a value other than null");
  expect(() => new FixedPool([]).put(null)).toThrow(TypeError);
  await expect(new FixedPool([1]).use()).rejects.toThrow("work must be a function");
});

test("at the limit of its size, add names the limit and changes nothing", () => {
  const pool = new FixedPool(["a"]);
  vi.spyOn(pool, "size", "get").mockReturnValue(2 ** 20);
  expect(thrownBy(() => pool.add("b"))).toEqual(
    new RangeError("FixedPool is limited to 1048576 (2^20) resources"),
  );
  expect(pool.available).toBe(1);
});
