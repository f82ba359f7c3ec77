// The fault simulation of the mysql2 drop-in: drawn options, callers who overlap, and faults, on a real server.
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { pick, SEED, weighted } from "../support/property.js";
import { onEachServer } from "./mysql-fixture.js";
import { eventually } from "./outages.js";

const insert = (it, id) => it.query("insert into writes values (?)", [id]);

async function borrow(pool, work) {
  const it = await pool.getConnection();
  return work(it).finally(() => it.release());
}

/** Each resolves to `true` if its write must be there at the end, and to `false` if it must not. */
const CALLERS = {
  query: (pool, id) => insert(pool, id).then(() => true),
  execute: (pool, id) => pool.execute("insert into writes values (?)", [id]).then(() => true),
  commit: (pool, id) =>
    borrow(pool, (it) => Promise.all([it.beginTransaction(), insert(it, id), it.commit()]).then(() => true)),
  rollback: (pool, id) =>
    borrow(pool, (it) =>
      Promise.all([it.beginTransaction(), insert(it, id), it.rollback()]).then(() => false),
    ),
  async unawaited(pool, id) {
    const it = await pool.getConnection();
    const write = insert(it, id);
    it.release();
    return write.then(() => true);
  },
  slow: (pool) => borrow(pool, (it) => it.query("select sleep(0.15)").then(() => false)),
  timeout: (pool) => pool.query({ sql: "select sleep(0.15)", timeout: 10 }).then(() => false),
  destroy: (pool) => pool.getConnection().then((it) => (it.destroy(), false)),
  async kill(_, id, db) {
    await db.admin.query(`kill ${pick(await db.threads(), id)}`);
    return false;
  },
  refresh: async (pool) => (pool.native.refresh(), false),
};

const storms = fc.record({
  config: fc.record({
    connectionLimit: fc.integer({ min: 1, max: 4 }),
    acquireTimeout: fc.constantFrom(0, 0, 100),
    idleTimeout: fc.constantFrom(60_000, 5),
    rollbackOnRelease: fc.boolean(),
    resetOnRelease: fc.constantFrom(false, false, true),
    pool: fc.record({
      creation: fc.constantFrom("caller", "background"),
      loanTimeout: fc.constantFrom(0, 60),
      maxUses: fc.constantFrom(Infinity, 3),
    }),
  }),
  failingConnect: fc.nat(4),
  callers: fc.array(
    fc.record({
      pause: fc.constantFrom(0, 0, 0, 1, 10),
      kind: weighted({
        ...Object.fromEntries(Object.keys(CALLERS).map((it) => [it, 1])),
        query: 4,
        commit: 3,
      }),
    }),
    { minLength: 20, maxLength: 40 },
  ),
});

onEachServer((db) => {
  test("every call ends, a write is there if it was acknowledged, and every slot comes back", async () => {
    let acknowledged = 0;
    for (const storm of fc.sample(storms, { seed: SEED, numRuns: 40 })) {
      const { config, failingConnect, callers } = storm;
      const about = `seed ${SEED}: ${JSON.stringify(storm)}`;
      let connects = 0;
      const onConnect = () => ++connects === failingConnect && Promise.reject(new Error("bug"));
      const pool = db.open({ ...config, onConnect }).on("openTransaction", () => {});
      const calls = [];
      for (const [id, { pause, kind }] of callers.entries()) {
        if (pause > 0) await sleep(pause);
        calls.push(CALLERS[kind](pool, id, db).catch(() => undefined));
        expect(pool.pool._allConnections.length, about).toBeLessThanOrEqual(config.connectionLimit);
      }
      const outcomes = await Promise.all(calls);
      await eventually(() => expect(pool.native.available, about).toBe(config.connectionLimit));
      await pool.end();
      await eventually(async () => expect(await db.threads(), about).toEqual([]));
      const written = await db.written();
      const found = outcomes.map((outcome, id) => (outcome === undefined ? outcome : written.includes(id)));
      expect(found, about).toEqual(outcomes);
      acknowledged += outcomes.filter(Boolean).length;
      await db.clear();
    }
    expect(acknowledged).toBeGreaterThan(300);
  });
});
