import { setTimeout as sleep } from "node:timers/promises";
import { expect, vi } from "vitest";

const CAPACITY = 8;
const CALLERS = 200;

export const eventually = (assertion) => vi.waitFor(assertion, { timeout: 60_000, interval: 10 });

/**
 * Keeps 200 callers busy on 8 slots through kills and a restart. `watch()` opens a connection of its own, to
 * count and kill the pool's connections as the server sees them.
 */
export async function surviveOutages({ server, createPool, query, watch }, creation) {
  // Retiring by use keeps connections closing and opening all the time, which is when a pool overshoots.
  const pool = createPool({ capacity: CAPACITY, maxUses: 100, creation });
  const seen = { answers: 0, wrong: 0, failures: 0, mostOpen: 0 };
  let watcher = await watch();
  let running = true;

  async function caller(_, name) {
    for (let turn = 0; running; turn++) {
      try {
        const text = `${name}/${turn}`;
        seen[(await pool.use((client) => query(client, text))) === text ? "answers" : "wrong"]++;
      } catch {
        seen.failures++;
        await sleep(5);
      }
    }
  }

  /** Waits for a stretch of work without a failure, counting the server's connections all the while. */
  async function recovery() {
    const deadline = performance.now() + 60_000;
    for (let since = { ...seen }; seen.answers < since.answers + 1000;) {
      seen.mostOpen = Math.max(seen.mostOpen, await watcher.count());
      if (seen.failures > since.failures) since = { ...seen };
      expect(performance.now(), "the pool did not recover").toBeLessThan(deadline);
    }
  }

  const callers = Array.from({ length: CALLERS }, caller);
  try {
    await recovery();
    expect(seen.failures).toBe(0);
    for (let round = 0; round < 3; round++) {
      expect(await watcher.kill()).toBeGreaterThan(0);
      await recovery();
    }

    await watcher.close();
    const { createErrors } = pool.stats();
    await server.stop();
    await eventually(() => expect(pool.stats().createErrors).toBeGreaterThan(createErrors));
    await server.start();
    watcher = await watch();
    await recovery();
  } finally {
    running = false;
    await Promise.all(callers);
    await pool.close({ timeout: 30_000 });
  }

  await eventually(async () => expect(await watcher.count()).toBe(0));
  await watcher.close();
  expect(seen).toMatchObject({ wrong: 0, mostOpen: CAPACITY });
  expect(pool.stats().destroyed).toBe(pool.stats().created);
}

/** Connections that die while idle must be replaced without any caller seeing a failure. */
export async function hideDeadConnections({ createPool, query, watch }, creation) {
  const pool = createPool({ capacity: CAPACITY, minIdle: CAPACITY, creation });
  const watcher = await watch();
  await pool.warm();
  expect(await watcher.kill()).toBe(CAPACITY);
  // The example trusts a connection for a second, unless its client has noticed.
  await sleep(1000);
  const texts = Array.from({ length: CALLERS }, (_, name) => String(name));
  expect(await Promise.all(texts.map((text) => pool.use((client) => query(client, text))))).toEqual(texts);
  await Promise.all([pool.close(), watcher.close()]);
}
