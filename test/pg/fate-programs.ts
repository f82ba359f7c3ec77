// Drawn programs that write. Call n writes the id n, so the table says what became of each call's write.
import fc from "fast-check";
import { sleep } from "../support/async.js";
import { weighted } from "../support/property.js";
import { copy, LISTENERS, readCursor } from "./habits.js";
import { SQL } from "./stand-in.js";

const ignore = () => {};

const borrowing =
  (work, release = undefined) =>
  async (pool, ...args) => {
    const client = await pool.connect();
    try {
      await work(client, ...args);
    } finally {
      client.release(release);
    }
  };
const inTurn = async (to, texts) => {
  for (const text of texts) await to.query(text);
};
const unawaited = (client, texts) => texts.forEach((text) => client.query(text).catch(ignore));
const transaction = (id, ms, end = "commit") => ["begin", SQL.insert(id), SQL.sleep(ms), end];
/** As a careful program does, it rolls back after an error. */
const careful = (texts) =>
  borrowing((client, ...args) =>
    inTurn(client, texts(...args)).catch(async (error) => {
      await client.query("rollback").catch(ignore);
      throw error;
    }),
  );

/** Each is given the pool, an id to write, and how long its slow step takes. */
export const ACTS = {
  insert: (pool, id, ms) => pool.query(SQL.insert(id, ms)),
  transaction: careful(transaction),
  rollback: careful((id, ms) => transaction(id, ms, "rollback")),
  "failed transaction": careful((id) => ["begin", SQL.insert(id), SQL.fail]),
  "read-only transaction": careful((id) => ["begin read only", SQL.insert(id)]),
  "death in a transaction": careful((id) => ["begin", SQL.insert(id), SQL.die]),
  "unawaited insert": borrowing((client, id, ms) => unawaited(client, [SQL.insert(id, ms)])),
  "unawaited transaction": borrowing((client, id, ms) => unawaited(client, transaction(id, ms))),
  "unawaited rollback": borrowing((client, id, ms) => unawaited(client, transaction(id, ms, "rollback"))),
  "unawaited transaction, then release(true)": borrowing(
    (client, id, ms) => unawaited(client, transaction(id, ms)),
    true,
  ),
  "slow commit": borrowing(async (client, id, ms) => {
    await inTurn(client, ["begin", SQL.insert(id)]);
    unawaited(client, [`${SQL.sleep(ms)}; commit`]);
  }),
  "cursor read to its end, then an insert": borrowing(async (client, id, ms) => {
    await readCursor(client, 10);
    unawaited(client, [SQL.insert(id, ms)]);
  }),
  "insert, then a cursor left open": borrowing(async (client, id) => {
    await client.query(SQL.insert(id));
    await readCursor(client, 1);
  }),
  "transaction left open": borrowing((client, id) => inTurn(client, ["begin", SQL.insert(id)])),
  "commit through pool.query": (pool, id, ms) => inTurn(pool, transaction(id, ms)),
  "rollback through pool.query": (pool, id, ms) => inTurn(pool, transaction(id, ms, "rollback")),
  "rollback around a connect, through pool.query": async (pool, id, ms) => {
    await inTurn(pool, ["begin", SQL.insert(id)]);
    await borrowing((client) => client.query(SQL.sleep(ms)))(pool);
    await pool.query("rollback");
  },
  "transaction that goes on after its release": async (pool, id, ms) => {
    const client = await pool.connect();
    const work = inTurn(client, transaction(id, ms));
    client.release();
    await work;
  },
  "unawaited rollback after a slow step": borrowing(async (client, id, ms) => {
    await inTurn(client, ["begin", SQL.insert(id), SQL.sleep(ms)]).catch(ignore);
    unawaited(client, ["rollback"]);
  }),
  "unawaited insert after a slow read": borrowing(async (client, id, ms) => {
    await client.query(SQL.sleep(ms)).catch(ignore);
    unawaited(client, [SQL.insert(id)]);
  }),
  copy: borrowing((client, id) => copy(client, id)),
  "abandoned copy": borrowing((client, id) => copy(client, id, true)),
  "insert, and hold": borrowing((client, id, ms) => client.query(SQL.insert(id)).then(() => sleep(ms))),
};

const off = (...values) => fc.constantFrom(undefined, undefined, ...values);
const at = fc.constantFrom(0, 0, 10, 20, 50, 100, 300, 700, 2500, 6000, 15_000);

export const fatePrograms = fc.record({
  hasAsyncConnect: off(true),
  listener: off(undefined, undefined, ...Object.keys(LISTENERS)),
  config: fc.record({
    max: fc.constantFrom(1, 1, 2, 4),
    min: off(1, 2),
    idleTimeoutMillis: fc.constantFrom(0, 1003, 10_007, 10_007),
    connectionTimeoutMillis: off(5003, 30_011),
    query_timeout: off(undefined, 2003),
    pipeline: off(true),
    maxUses: off(undefined, undefined, 3),
  }),
  calls: fc.array(
    fc.record({
      at,
      act: fc.constantFrom(...Object.keys(ACTS)),
      ms: fc.constantFrom(2, 2, 30, 30, 400, 3000, 11_000),
    }),
    { minLength: 1, maxLength: 6, size: "max" },
  ),
  faults: fc.oneof(
    { weight: 2, arbitrary: fc.constant([]) },
    fc.array(
      fc.record({
        at: at.map((ms) => ms + 5),
        fault: weighted({ kill: 2, silence: 1, down: 2, 42501: 1, up: 2 }),
      }),
      {
        minLength: 1,
        maxLength: 2,
      },
    ),
  ),
  endAt: fc.constantFrom(1000, 150_000, 150_000, 150_000),
});

/** The pool, with a comment on each query that tells the server which call has sent it. */
function viewFor(pool, id) {
  const queryOn = (to) => (text) =>
    to.query(typeof text === "string" ? `${text} -- ${id}` : Object.assign(text, { call: id }));
  return {
    query: queryOn(pool),
    connect: () => pool.connect().then((client) => ({ query: queryOn(client), release: client.release })),
  };
}

/** Starts each call at its time. The results fill in as the calls end. */
export function startCalls(pool, calls) {
  const results = calls.map(() => ({ outcome: "pending", at: Infinity }));
  const ends = calls.map(({ at, act, ms }, id) =>
    sleep(at)
      .then(() => ACTS[act](viewFor(pool, id), id, ms))
      .then(
        () => (results[id] = { outcome: "ok", at: performance.now() }),
        (error) => (results[id] = { outcome: error.message, at: performance.now() }),
      ),
  );
  return { results, ended: Promise.all(ends) };
}
