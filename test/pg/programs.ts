// Drawn programs for a pool of pg clients, and how to play one.
import fc from "fast-check";
import { vi } from "vitest";
import { advance, sleep } from "../support/async.js";
import { weighted } from "../support/property.js";
import { SQL, StandIn } from "./stand-in.js";

/** Long enough for every wait that can end to do so. */
const ROUND = 200_000;

const QUERIES = { quick: "select 1", slow: SQL.sleep(300), fail: SQL.fail, die: SQL.die, hang: SQL.hang };

const withClient =
  (work, release = (client) => client.release()) =>
  async (pool, text, round) => {
    const client = (await pool.connect()).on("error", () => {});
    try {
      await work(client, text, pool, round);
    } finally {
      release(client);
    }
  };
const query = (client, text) => client.query(text);
const withCallback = (call) =>
  new Promise((resolve, reject) => call((error) => (error ? reject(error) : resolve())));

/** Each makes one use of the pool. */
const ACTS = {
  query,
  "query with a callback": (pool, text) => withCallback((done) => pool.query(text, done)),
  connect: withClient(query),
  "connect with a callback": (pool, text) =>
    withCallback((end) =>
      pool.connect((error, client, done) => {
        if (error) return end(error);
        client.on("error", () => {}).query(text, (error) => [done(error), end(error)]);
      }),
    ),
  "release(true)": withClient(query, (client) => client.release(true)),
  "remove its listeners": withClient(query, (client) =>
    client.removeAllListeners("drain").removeAllListeners("end").release(),
  ),
  transaction: withClient(async (client, text) => {
    await client.query("begin");
    await client.query(text).finally(() => client.query("commit").catch(() => {}));
  }),
  "leave a query pending": withClient(async (client, text) => {
    await client.query("select 1");
    client.query(text).catch(() => {});
  }),
  nest: withClient((_, text, pool) => pool.query(text)),
  async hold(pool, text, round) {
    const client = (await pool.connect()).on("error", () => {});
    round.over.then(() => client.release());
    await client.query(text);
  },
};

const call = fc.record({
  at: fc.constantFrom(0, 0, 0, 3, 40, 700, 2500),
  act: fc.constantFrom(...Object.keys(ACTS)),
  query: weighted({ quick: 8, slow: 4, fail: 1, die: 1, hang: 1 }),
});

/** The server stays as it is through a round, so that both pools meet the same one whenever they connect. */
const round = fc.record({
  before: weighted({ nothing: 3, kill: 3, silence: 1 }),
  state: weighted({ up: 8, down: 2, hang: 1, "28P01": 1, "3D000": 1 }),
  limit: fc.constantFrom(Infinity, Infinity, Infinity, 1, 2),
  connectTime: fc.constantFrom(2, 20, 200),
  calls: fc.array(call, { minLength: 1, maxLength: 6 }),
});

const off = (...values) => fc.constantFrom(undefined, undefined, ...values);

export const programs = fc.record({
  config: fc.record({
    max: fc.constantFrom(1, 2, 4, 12),
    connectionTimeoutMillis: off(1000, 5000),
    query_timeout: off(2000),
    idleTimeoutMillis: fc.constantFrom(0, 0, 100),
    maxUses: off(1, 3),
    onConnect: off("quick", "slow", "fail"),
    verify: off("quick", "fail"),
  }),
  rounds: fc.array(round, { minLength: 1, maxLength: 3 }),
  /** When the pool is ended, in the last round. */
  endAt: fc.constantFrom(20, 1000, ROUND / 2),
});

export const HOOK_TIME = 1500;
const HOOKS = { quick: "select 1", slow: SQL.sleep(HOOK_TIME), fail: SQL.fail };

function watch(start, work) {
  const result = { outcome: "pending", at: Infinity };
  const settle = (outcome, error) => Object.assign(result, { outcome, error, at: performance.now() - start });
  work.then(
    () => settle("ok"),
    (error) => settle(error.code?.startsWith("POOL") ? error.message : (error.code ?? error.message), error),
  );
  return result;
}

/** For each round: the clients idle at its start, and how and when each call settled. The last has `end` too. */
export async function play(Pool, { config, rounds, endAt }) {
  const server = new StandIn();
  const pool = new Pool({
    ...config,
    Client: server.Client,
    onConnect: config.onConnect && ((client) => client.query(HOOKS[config.onConnect])),
    verify: config.verify && ((client, done) => client.query(HOOKS[config.verify], done)),
  }).on("error", () => {});
  const results = [];
  let isDeadlocked;
  for (const { before, calls, ...settings } of rounds) {
    Object.assign(server, settings);
    if (before !== "nothing") server[`${before}All`]();
    await advance(5);
    const [start, idle] = [performance.now(), pool.idleCount];
    const round = { over: sleep(ROUND) };
    const watched = calls.map(({ at, act, query }) =>
      watch(
        start,
        sleep(at).then(() => ACTS[act](pool, QUERIES[query], round)),
      ),
    );
    const end =
      results.length === rounds.length - 1
        ? watch(
            start,
            sleep(endAt).then(() => pool.end()),
          )
        : undefined;
    await advance(ROUND - 1);
    results.push({ idle, calls: watched.map((it) => ({ ...it })), end: end && { ...end } });
    // Whatever still hangs is ended, so that the next round does not depend on who got which client.
    Object.assign(server, { state: "up", limit: Infinity });
    for (let turn = 0; turn <= calls.length; turn++) {
      await advance(ROUND / 8);
      for (const socket of [...server.open]) if (socket.isSilent) socket.destroy();
    }
    await advance(5);
    // Nested loans can deadlock any pool, which is then of no use for another round.
    isDeadlocked = calls.some(({ act }, index) => act === "nest" && watched[index].outcome === "pending");
    if (isDeadlocked) break;
  }
  const left = isDeadlocked ? 0 : server.open.size;
  vi.clearAllTimers();
  return { results, left };
}
