// Plays each program to its end on pg.Pool and on ours, and compares what the server has committed and which calls
// succeeded. A difference must have one of the causes below, each of which is read from what the server saw.
import fc from "fast-check";
import pg from "pg";
import { expect, vi } from "vitest";
import { Pool } from "../../src/pg/index.js";
import { advance, fixJitter, sleep } from "../support/async.js";
import { count } from "../support/ceilings.js";
import { check, SEED } from "../support/property.js";
import { countPending, watchForDifference } from "./differences.js";
import { fatePrograms, startCalls } from "./fate-programs.js";
import { LISTENERS, withAsyncConnect } from "./habits.js";
import { StandIn } from "./stand-in.js";

const FAULTS = { kill: (server) => server.killAll(), silence: (server) => server.silenceAll() };

async function play(Pool, { config, hasAsyncConnect, listener, calls, faults, endAt }) {
  const freeJitter = fixJitter();
  vi.useFakeTimers();
  const server = Object.assign(new StandIn(), { defer: process.nextTick });
  /** What the server has run: for each statement, its call, socket and transaction. */
  const ran = [];
  server.onQuery = (backend, text, call) => {
    const socket = server.sockets.find((it) => it.backend === backend);
    const earlier = ran.findLast((it) => it.socket === socket);
    const transaction = backend.status === "I" ? new Set() : earlier.transaction;
    ran.push({
      call: Number(call),
      at: performance.now(),
      text,
      socket,
      transaction: transaction.add(Number(call)),
    });
  };
  /** The calls that have put a query to each socket's client, whether or not it was sent. */
  const users = new Map();
  const cutShort = new Set();
  class Client extends server.Client {
    query(text, ...rest) {
      const socket = this.connection.stream;
      const call = text.call ?? Number(String(text).split(" -- ")[1]);
      if (!Number.isNaN(call)) users.set(socket, [...(users.get(socket) ?? []), call]);
      return super.query(text, ...rest);
    }
    end(done) {
      if (countPending(this) > 0 && !this.wasReleasedWithError) cutShort.add(this.connection.stream);
      return super.end(done);
    }
  }
  const pool = new (hasAsyncConnect ? withAsyncConnect(Pool) : Pool)({ ...config, Client });
  pool.on("error", () => {}).on("openTransaction", () => {});
  LISTENERS[listener]?.(pool);
  pool.on("connect", (client) => client.on("error", () => {}));
  pool.on("release", (error, client) => (client.wasReleasedWithError = Boolean(error)));
  const difference = Pool === pg.Pool ? watchForDifference(pool) : undefined;
  try {
    for (const { at, fault } of faults)
      sleep(at).then(() => (fault in FAULTS ? FAULTS[fault](server) : (server.state = fault)));
    const { results } = startCalls(pool, calls);
    sleep(endAt).then(() => pool.end());
    await advance(300_000);
    const socketsOf = (id) => [...users].filter(([, ids]) => ids.includes(id)).map(([socket]) => socket);
    return {
      results,
      table: server.table,
      socketsOf,
      sharers: (id) => ran.filter(({ call }) => call === id).flatMap(({ transaction }) => [...transaction]),
      wasCancelled: (id) =>
        socketsOf(id).some((socket) => server.cancels.includes(server.sockets.indexOf(socket) + 1)),
      wasStruck: (id) => socketsOf(id).some(({ isStruck }) => isStruck),
      wasCutShort: (id) => socketsOf(id).some((socket) => cutShort.has(socket)),
      /** The calls that have shared a client with this one, in the order of their queries. */
      company: (id) => String(socketsOf(id).map((socket) => users.get(socket))),
      difference,
    };
  } finally {
    vi.clearAllTimers();
    vi.useRealTimers();
    freeJitter();
  }
}

/** The first exception of the manual: the call's own transaction was left open, or it met another's that was. */
function metOpenTransaction({ id, calls, theirs, ours }) {
  const sharers = new Set([id, ...theirs.sharers(id), ...ours.sharers(id)]);
  return [...sharers].some((other) => calls[other]?.act === "transaction left open");
}

const RELIES_ON_CHANCE = /through pool.query|unawaited|slow commit|goes on after|abandoned|left open/;

/**
 * What a call leaves pending or open is at the mercy of its client's next borrower, and the other way round. That
 * excuses it only if a listed difference came first, and the call then shared its clients otherwise than on pg.
 */
function metOtherCompany({ id, calls, theirs, ours }) {
  const company = [theirs, ours].map((side) => side.company(id));
  const involved = [id, ...(company.join().match(/\d+/g) ?? [])];
  return (
    theirs.difference.at < Infinity &&
    company[0] !== company[1] &&
    involved.some((other) => RELIES_ON_CHANCE.test(calls[other].act))
  );
}
const OTHER_COMPANY =
  "after a listed difference it shared a client with other calls than on pg, one of them careless";

/** Why a call may fail on ours and succeed on pg. */
const WORSE = {
  "a fault struck its connection, which was not the one that it had on pg": ({ id, ours }) =>
    ours.wasStruck(id),
  "it connected during a fault, where pg had a client open": ({ id, ours, faults }) =>
    /ECONNREFUSED|42501|timeout/.test(ours.results[id].outcome) &&
    faults.some(({ at, fault }) => ["down", "42501"].includes(fault) && at <= ours.results[id].at),
  "it waited for the slot of a client that was finishing its queries or its cursor": ({
    id,
    theirs,
    ours,
    calls,
  }) =>
    /timeout exceeded|connection timeout|pending|after calling end/.test(ours.results[id].outcome) &&
    calls.some(({ act }, other) => act.endsWith("cursor left open") || theirs.wasCutShort(other)),
  "it waited behind a call that a fault had silenced": ({ id, calls, ours }) =>
    /timeout exceeded|pending/.test(ours.results[id].outcome) &&
    calls.some((_, other) => ours.wasStruck(other) && ours.results[other].outcome === "pending"),
  [OTHER_COMPANY]: metOtherCompany,
  "it timed out behind a long call, which a fault had cut short on pg": ({ id, calls, theirs, ours }) =>
    /timeout exceeded/.test(ours.results[id].outcome) &&
    calls.some(
      (_, other) =>
        theirs.wasStruck(other) &&
        theirs.results[other].at < ours.results[id].at &&
        ours.results[other].at > ours.results[id].at,
    ),
};

/** Why a write that commits on pg may not commit on ours. */
const LOST = {
  "difference 2: a borrower left a transaction open": metOpenTransaction,
  "difference 3: a query ran past its timeout": ({ id, ours }) =>
    ours.wasCancelled(id) && ours.results[id].outcome !== "pending",
  "a fault struck its connection on ours": ({ id, ours }) => ours.wasStruck(id),
  "it was never sent, since its call failed for a listed reason": (it) =>
    it.ours.socketsOf(it.id).length === 0 && Object.values(WORSE).some((applies) => applies(it)),
  [OTHER_COMPANY]: metOtherCompany,
};

/** Why a write that pg does not commit may commit on ours. All but the first and last need a program that asked for it. */
const NEVER_COMMITS = /^(unawaited )?rollback|failed|read-only|death|transaction left open|abandoned/;
const asked = (applies) => (it) => !NEVER_COMMITS.test(it.calls[it.id].act) && applies(it);
const KEPT = {
  "difference 2: a borrower left a transaction open": metOpenTransaction,
  "its call failed on pg, or was never served": asked(
    ({ id, theirs }) => theirs.results[id].outcome !== "ok",
  ),
  "a fault struck its connection on pg": asked(({ id, theirs }) => theirs.wasStruck(id)),
  "pg closed a client that was released in good order, under its queries": asked(({ id, theirs }) =>
    theirs.wasCutShort(id),
  ),
  [OTHER_COMPANY]: metOtherCompany,
};

function explain(kind, causes, it, tally) {
  const cause = Object.keys(causes).find((name) => causes[name](it));
  const outcomes = [it.theirs, it.ours].map(({ results }) => results[it.id].outcome);
  expect(
    cause,
    `call ${it.id} is ${kind} without a cause; pg: ${outcomes[0]}; ours: ${outcomes[1]}`,
  ).toBeDefined();
  count(tally, `${kind}: ${cause}`);
}

export async function compareFates(program, Ours = Pool, tally = { writes: 0, committed: 0, causes: {} }) {
  const [theirs, ours] = [await play(pg.Pool, program), await play(Ours, program)];
  for (const id of program.calls.keys()) {
    const it = { ...program, id, theirs, ours };
    const [there, here] = [theirs, ours].map(({ table }) => table.includes(id));
    tally.writes++;
    if (there) tally.committed++;
    if (there && !here) explain("lost", LOST, it, tally);
    if (here && !there) explain("kept", KEPT, it, tally);
    if (theirs.results[id].outcome === "ok" && ours.results[id].outcome !== "ok")
      explain("worse", WORSE, it, tally);
  }
  return { theirs, ours };
}

/** Returns how many writes there were, and how many differed for each cause. */
export async function fates(runs, { seed = SEED, Ours = Pool, ...options } = {}) {
  const tally = { writes: 0, committed: 0, causes: {} };
  const property = fc.asyncProperty(fc.noBias(fatePrograms), async (program) => {
    await compareFates(program, Ours, tally);
  });
  await check(property, runs, { seed, ...options });
  return tally;
}
