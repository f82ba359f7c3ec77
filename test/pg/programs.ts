// Drawn programs for a pool of pg clients.
import fc from "fast-check";
import { sleep } from "../support/async.js";
import { weighted } from "../support/property.js";
import { copy, LISTENERS, readCursor } from "./habits.js";
import { SQL } from "./stand-in.js";

const withClient =
  (work, release = (client) => client.release()) =>
  async (pool, text, got) => {
    const client = got(await pool.connect());
    try {
      await work(client, text, pool);
    } finally {
      release(client);
    }
  };
const query = (client, text) => client.query(text);
const withCallback = (call) =>
  new Promise((resolve, reject) => call((error) => (error ? reject(error) : resolve())));

/** Each makes one use of the pool, and passes the client that it is given, if it sees one, through `got`. */
export const ACTS = {
  query,
  "query with a callback": (pool, text) => withCallback((done) => pool.query(text, done)),
  "two queries in turn": (pool, text) => pool.query(text).then(() => pool.query(text)),
  connect: withClient(query),
  "connect with a callback": (pool, text, got) =>
    withCallback((end) =>
      pool.connect((error, client, done) => {
        if (error) return end(error);
        got(client).query(text, (error) => [done(error), end(error)]);
      }),
    ),
  "ask, and then release": (pool, text, got) =>
    pool.connect().then(async (client) => {
      await got(client)
        .query(text)
        .catch((error) => {
          client.release(error);
          throw error;
        });
      return Promise.all([pool.query(text), client.release()]);
    }),
  "release(true)": withClient(query, (client) => client.release(true)),
  "remove its listeners": withClient(query, (client) =>
    client.removeAllListeners("drain").removeAllListeners("end").release(),
  ),
  transaction: withClient(async (client, text) => {
    await client.query("begin");
    await client.query(text).finally(() => client.query("commit").catch(() => {}));
  }),
  nest: withClient((client, text, pool) => client.query(text).then(() => pool.query(text))),
  hold: withClient((client, text) => client.query(text).then(() => sleep(3000))),
  "raise max": async (pool) => void (pool.ending || (pool.options.max += 2)),
  "lower max": async (pool) => void (pool.options.max = Math.max(pool.options.max - 2, 1)),
};

export const CARELESS_ACTS = {
  "leave a query pending": withClient(async (client, text) => void client.query(text).catch(() => {})),
  "leave a transaction open": withClient((client) => client.query("begin")),
};

const inTurn = async (to, texts) => {
  for (const text of texts) await to.query(text);
};
/** Releases as soon as `start` has returned, and then awaits what it has started. */
const releasingEarly = (start) => async (pool, text, got) => {
  const client = got(await pool.connect());
  const work = start(client, text);
  client.release();
  await work;
};

/** These use a client after its release, or a transaction over several loans. */
export const OVERLAPPING_ACTS = {
  "send, release and await": releasingEarly(query),
  "go on after the release": releasingEarly((client, text) => inTurn(client, ["begin", text, "commit"])),
  "transaction through pool.query": (pool, text) => inTurn(pool, ["begin", text, "commit"]),
  "the same around a connect": async (pool, text, got) => {
    await pool.query("begin");
    await ACTS.connect(pool, text, got);
    await pool.query("rollback");
  },
  copy: withClient((client) => copy(client, 1)),
  "abandon a copy": withClient((client) => copy(client, 1, true)),
  "leave a cursor": withClient((client) => readCursor(client, 1)),
};

export const ALL_ACTS = { ...ACTS, ...CARELESS_ACTS, ...OVERLAPPING_ACTS };

const off = (...values) => fc.constantFrom(undefined, undefined, ...values);
const at = fc.constantFrom(0, 0, 0, 10, 20, 40, 40, 100, 300, 700, 2500);
const healthyQueries = [10, 10, 30, 300].map(SQL.sleep);
const calls = (acts, queries) =>
  fc.array(fc.record({ at, act: acts, text: fc.constantFrom(...queries) }), {
    minLength: 1,
    maxLength: 10,
    size: "max",
  });

// A pool's own timers have odd lengths, so that they seldom fire in the same millisecond as anything else.
const healthy = {
  max: fc.constantFrom(1, 2, 4, 12),
  min: off(1, 2),
  idleTimeoutMillis: fc.constantFrom(0, 0, 107, 1003),
  maxLifetimeSeconds: off(undefined, 0.509),
  maxUses: off(1, 3),
  onConnect: off("quick", "sync"),
  verify: off(undefined, "quick"),
};
const setting = {
  listens: fc.boolean(),
  warm: fc.constantFrom(0, 0, 1, 3),
  connectTime: fc.constantFrom(10, 20, 200),
};

export const programs = {
  healthy: fc.record({
    ...setting,
    config: fc.record({ ...healthy, connectionTimeoutMillis: off(60_001) }),
    calls: calls(fc.constantFrom(...Object.keys(ACTS)), healthyQueries),
    faults: fc.constant([]),
    endAt: fc.constantFrom(50, 1000, 50_000),
  }),
  careless: fc.record({
    ...setting,
    hasAsyncConnect: fc.boolean(),
    listener: off(...Object.keys(LISTENERS)),
    config: fc.record({ ...healthy, connectionTimeoutMillis: off(60_001), pipeline: off(true) }),
    calls: calls(
      weighted({
        ...Object.fromEntries(Object.keys(OVERLAPPING_ACTS).map((act) => [act, 6])),
        ...{ query: 6, connect: 6, transaction: 6, "leave a query pending": 6 },
        // Each of these soon ends the exact comparison, or the program.
        ...{ "leave a transaction open": 1, "leave a cursor": 1, "abandon a copy": 1 },
      }),
      healthyQueries,
    ),
    faults: fc.constant([]),
    endAt: fc.constantFrom(1000, 50_000, 50_000),
  }),
  faulty: fc.record({
    ...setting,
    config: fc.record({
      ...healthy,
      connectionTimeoutMillis: off(1001, 5001),
      query_timeout: off(2003),
      onConnect: off("quick", "quick", "sync", "fail"),
      verify: off(undefined, "quick", "quick", "fail"),
    }),
    calls: calls(fc.constantFrom(...Object.keys({ ...ACTS, ...CARELESS_ACTS })), [
      ...Array(4).fill(healthyQueries).flat(),
      ...[SQL.fail, SQL.die, SQL.hang],
    ]),
    faults: fc.array(
      fc.record({
        at: at.map((ms) => Math.max(ms - 5, 0)),
        fault: weighted({ kill: 2, silence: 1, down: 2, hang: 1, "28P01": 1, "3D000": 1, limit: 2, up: 2 }),
      }),
      { minLength: 1, maxLength: 2 },
    ),
    endAt: fc.constantFrom(1000, 50_000, 50_000),
  }),
};
