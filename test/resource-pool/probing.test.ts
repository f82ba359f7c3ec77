import { describe, expect, test, vi } from "vitest";
import { advance, deferred, hang, settle, states, track, useFakeTimers } from "../support/async.js";
import { fill, record, setUp } from "../support/server.js";

useFakeTimers();

const DOWN = new Error("down");

describe.each(["caller", "background"])("with creation by %s", (creation) => {
  test("a flood of probes opens one resource, which is kept and is no loan", async () => {
    const { pool, server } = setUp({ capacity: 5, creation });
    const loans = record(pool, "get");
    await Promise.all(Array.from({ length: 100 }, () => pool.probe()));
    await pool.probe();
    expect([server.creates, loans]).toEqual([1, []]);
    expect(pool.stats()).toMatchObject({ idle: 1, loans: 0, gets: 0, waitCount: 0 });
  });

  test("it validates one idle resource, and does not put off its idleTimeout", async () => {
    const validate = vi.fn(async () => true);
    const { pool, destroyed } = setUp({ capacity: 2, creation, validate, idleTimeout: 100 });
    await fill(pool, 2);
    await advance(60);
    await Promise.all([pool.probe(), pool.probe()]);
    expect(validate).toHaveBeenCalledOnce();
    await advance(40);
    expect(destroyed.sort()).toEqual(["1 idle", "2 idle"]);
  });

  test("after a failed check it creates, and rejects with the factory's error", async () => {
    const { pool, server } = setUp({ creation, validate: () => false });
    await fill(pool, 1);
    server.failure = DOWN;
    await expect(pool.probe()).rejects.toBe(DOWN);
  });

  test("a failed check does not excuse the next probe from checking", async () => {
    const validate = vi.fn(({ id }) => id !== 1);
    const { pool, server } = setUp({ creation, validate });
    await fill(pool, 1);
    await pool.probe();
    await pool.probe();
    expect([validate.mock.calls.map(([{ id }]) => id), server.creates]).toEqual([[1, 2], 2]);
  });

  test("probes that overlap check one resource between them, however many are idle", async () => {
    const validate = vi.fn(() => false);
    const { pool, server } = setUp({ capacity: 3, creation, validate });
    await fill(pool, 3);
    server.slowCreate = true;
    const probes = [pool.probe(), pool.probe()].map(track);
    await settle();
    await server.finishCreate(4);
    expect([states(probes), validate.mock.calls.length]).toEqual([["resolved", "resolved"], 1]);
  });

  test("another's failed create does not fail it while its own check runs", async () => {
    const verdict = deferred();
    const { pool, server } = setUp({ capacity: 2, creation, reuse: "lifo", validate: () => verdict.promise });
    await fill(pool, 1);
    server.failure = DOWN;
    const probe = track(pool.probe());
    await expect(pool.tryGet()).rejects.toBe(DOWN);
    verdict.resolve(true);
    await settle();
    expect(probe.state).toBe("resolved");
  });

  test("with a loan out and a failing factory, it answers as a caller would fare", async () => {
    const { pool, server } = setUp({ capacity: 2, creation });
    await pool.get();
    server.failure = DOWN;
    const probe = track(pool.probe());
    await settle();
    expect(probe.state).toBe(creation === "caller" ? "rejected" : "resolved");
  });

  test("it waits for a slot that is being emptied", async () => {
    const { pool, server } = setUp({ creation });
    server.slowClose = true;
    pool.discard(await pool.get());
    const [hasty, patient] = [pool.probe({ timeout: 10 }), pool.probe()].map(track);
    await advance(10);
    expect(hasty.error.message).toMatch(/^ResourcePool\.probe.*1 closing/);
    await server.finishClose(1);
    expect(patient.state).toBe("resolved");
  });

  test("it respects backoff, and passes again once the factory does", async () => {
    const { pool, server } = setUp({ creation, createBackoff: { initial: 100, max: 100 } });
    server.failure = DOWN;
    for (let probes = 0; probes < 20; probes++) await expect(pool.probe()).rejects.toBe(DOWN);
    expect(server.creates).toBe(1);
    server.failure = undefined;
    await advance(100);
    await pool.probe();
    expect(server.creates).toBe(2);
  });

  test("a saturated pool is ready, and its waiter is served first", async () => {
    const { pool } = setUp({ creation });
    const resource = await pool.get();
    const waiter = track(pool.get());
    await pool.probe();
    pool.put(resource);
    await settle();
    expect(waiter.value).toBe(resource);
  });

  test("it ends for its timeout, its signal and close", async () => {
    const { pool } = setUp({ creation, validate: hang });
    await fill(pool, 1);
    const controller = new AbortController();
    const probes = [{ timeout: 10 }, { signal: controller.signal }, {}].map((it) => track(pool.probe(it)));
    await advance(10);
    expect(states(probes)).toEqual(["rejected", "pending", "pending"]);
    controller.abort("gone");
    track(pool.close());
    await settle();
    expect(probes.map(({ error }) => error.code ?? error)).toEqual(["POOL_TIMEOUT", "gone", "POOL_CLOSED"]);
  });
});

test("a probe waits for a slot that is being emptied, though the latest create failed", async () => {
  const { pool, server } = setUp({ capacity: 2 });
  const held = await pool.get();
  server.failure = DOWN;
  await pool.get().catch(() => {});
  await pool.setCapacity(1);
  Object.assign(server, { failure: undefined, slowClose: true });
  pool.discard(held);
  const probe = track(pool.probe());
  await server.finishClose(1);
  expect(probe.state).toBe("resolved");
});

test("a probe waits out a backoff that no failure of the factory began", async () => {
  const { pool } = setUp({ createBackoff: { initial: 100, max: 100 } });
  pool.on("create", (resource) => pool.stats().created <= 2 && queueMicrotask(() => pool.evict(resource)));
  for (let round = 0; round < 2; round++) await Promise.all([pool.probe(), settle()]);
  const probe = track(pool.probe());
  await settle();
  expect(probe.state).toBe("pending");
  await advance(100);
  expect(probe.state).toBe("resolved");
});

test("a probe and a warm that wait together both hear of a close", async () => {
  const { pool, server } = setUp({ minIdle: 1 });
  server.slowCreate = true;
  const calls = [track(pool.warm()), track(pool.probe())];
  track(pool.close());
  await settle();
  expect(calls.map(({ error }) => error.code)).toEqual(["POOL_CLOSED", "POOL_CLOSED"]);
});
