// Drawn programs, on both pools. A step touches one connection, and the next begins when all is quiet, so that
// everything the program sees can be compared.
import { setImmediate as nextTurn } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { count, expectWithin } from "../support/ceilings.js";
import { pick, SEED, weighted } from "../support/property.js";
import { DRIVERS, onEachServer } from "./mysql-fixture.js";
import { eventually } from "./outages.js";

const HEALTHY = { insert: 6, prepared: 2, begin: 3, commit: 2, rollback: 2, nonsense: 1, stream: 1 };
const FAULTS = { timeout: 2, readOnly: 1 };
const ACTIONS = { borrow: 4, work: 5, workAndRelease: 6, release: 2, lone: 6, destroy: 1 };

const programs = (statements, actions) =>
  fc.record({
    config: fc.record({
      connectionLimit: fc.integer({ min: 1, max: 3 }),
      queueLimit: fc.constantFrom(0, 0, 1, 2),
      waitForConnections: fc.constantFrom(true, true, true, false),
      resetOnRelease: fc.constantFrom(false, false, false, true),
    }),
    steps: fc.array(
      fc.record({
        action: weighted(actions),
        target: fc.nat(9),
        statements: fc.array(weighted(statements), { minLength: 1, maxLength: 3 }),
      }),
      { minLength: 8, maxLength: 24 },
    ),
  });

function send(on, statement, id, done) {
  const insert = `insert into writes values (${id})`;
  if (statement === "prepared") return on.execute("insert into writes values (?)", [id], done);
  if (statement === "stream")
    return on
      .query("select 1 union select 2")
      .stream()
      .toArray()
      .then(() => done(), done);
  if (statement === "timeout") return on.query({ sql: "select sleep(0.08)", timeout: 10 }, done);
  on.query({ insert, readOnly: "set session transaction read only" }[statement] ?? statement, done);
}

async function play(db, driver, { config, steps }) {
  const { pool } = db.open(config, driver);
  const [connections, held, released, log] = [[], new Set(), [], []];
  const seen = { log, closedFor: [], unanswered: new Set() };
  const say = (...words) => log.at(-1).push(words.join(" "));
  pool.on("connection", (it) => connections.push(it.on("error", () => {})));
  for (const event of ["connection", "acquire", "release", "enqueue"]) {
    pool.on(event, (it) => say(event, connections.indexOf(it)));
  }
  pool.on("openTransaction", () => {});

  let calls = 0;
  const codes = new Map();
  function call(start, whenServed = () => {}) {
    const id = ++calls;
    seen.unanswered.add(id);
    start(id, (error, result) => {
      seen.unanswered.delete(id);
      codes.set(id, error?.code);
      say("call", id, error ? (error.code ?? error.message) : "ok", connections.indexOf(result));
      if (!error) whenServed(result);
    });
  }
  const sendAll = (on, statements) => statements.forEach((it) => call((id, done) => send(on, it, id, done)));
  const giveBack = (it) => void (held.delete(it), released.push(it), it.release());

  // mysql2 keeps the command of a closed connection, and the borrower of one keeps its slot until it hears.
  const isBusy = (it) => !it.stream.destroyed && (it._command || it._commands.length > 0 || it._closing);
  async function quiet() {
    for (let turns = 0; turns < 3; turns++) {
      await nextTurn();
      const { creating, closing } = pool.native?.stats() ?? {};
      if (creating || closing || [...connections, ...pool._allConnections.toArray()].some(isBusy)) turns = 0;
    }
    say("lengths", pool._allConnections.length, pool._freeConnections.length, pool._connectionQueue.length);
  }

  pool.native?.on("destroy", (_, reason) => seen.closedFor.push({ step: log.length - 1, reason }));
  for (const { action, target, statements } of steps) {
    log.push([]);
    const it = pick(held, target);
    if (action === "lone") sendAll(pool, [statements[0] === "stream" ? "insert" : statements[0]]);
    else if (action === "late" && released.length > 0)
      sendAll(
        pick(released, target),
        statements.filter((s) => s !== "stream"),
      );
    else if (action === "borrow" || it === undefined)
      call(
        (_, done) => pool.getConnection(done),
        (lent) => held.add(lent),
      );
    else if (action === "destroy") void (held.delete(it), it.destroy());
    else if (action === "kill") {
      held.delete(it);
      await Promise.all([
        new Promise((resolve) => it.stream.once("close", resolve)),
        db.admin.query(`kill ${it.threadId}`),
      ]);
    } else {
      if (action !== "release") sendAll(it, statements);
      if (action !== "work") giveBack(it);
    }
    await quiet();
  }
  while (held.size > 0) {
    log.push([]);
    giveBack(pick(held, 0));
    await quiet();
  }
  const { _allConnections: all, _freeConnections: free, _connectionQueue: queue } = pool;
  const leftOut = all.length - free.length + queue.length;
  log.push([]);
  await pool.promise().end();
  await eventually(async () => expect(await db.threads()).toEqual([]));
  const written = await db.written();
  await db.clear();
  return { ...seen, codes: [...codes.values()], written, leftOut };
}

/** The listed difference that closed a connection at or before the first step that differs. */
function causeOf({ closedFor, codes }, step) {
  const reasons = closedFor.filter((it) => it.step <= step).map((it) => it.reason);
  if (reasons.includes("evict") && codes.includes("PROTOCOL_SEQUENCE_TIMEOUT")) return "past its timeout";
  if (reasons.includes("discard") && codes.includes("ER_CANT_EXECUTE_IN_READ_ONLY_TRANSACTION"))
    return "read-only";
  return undefined;
}

onEachServer((db) => {
  async function compare(numRuns, arbitrary) {
    const tally = { causes: {}, steps: 0, compared: 0, written: 0 };
    for (const program of fc.sample(arbitrary, { seed: SEED, numRuns })) {
      const [theirs, ours] = [
        await play(db, DRIVERS.mysql2, program),
        await play(db, DRIVERS["pools-ts"], program),
      ];
      const about = `seed ${SEED}: ${JSON.stringify(program)}`;
      expect([ours.leftOut, ours.unanswered], about).toEqual([0, new Set()]);
      const [wanted, got] = [theirs, ours].map(({ log }) => log.map((step) => step.toSorted().join(", ")));
      const differsAt = got.findIndex((step, at) => step !== wanted[at]);
      const cause = differsAt < 0 ? undefined : causeOf(ours, differsAt);
      if (cause === undefined) expect([got, ours.written], about).toEqual([wanted, theirs.written]);
      else count(tally, cause);
      tally.steps += got.length;
      tally.compared += differsAt < 0 ? got.length : differsAt;
      tally.written += ours.written.length;
    }
    expect(tally.written).toBeGreaterThan(numRuns);
    return tally;
  }

  test("healthy programs see and commit the same", async () => {
    expect((await compare(400, programs(HEALTHY, { ...ACTIONS, late: 2 }))).causes).toEqual({});
  });

  test("programs with faults differ only where a connection is closed on purpose", async () => {
    const tally = await compare(100, programs({ ...HEALTHY, ...FAULTS }, { ...ACTIONS, kill: 1 }));
    expectWithin({ "past its timeout": 27, "read-only": 8 }, tally);
    expect(tally.compared / tally.steps).toBeGreaterThan(0.7);
  });
});
