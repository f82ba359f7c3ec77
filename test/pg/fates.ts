// Plays each program to its end on pg.Pool and on ours, and compares what the server has committed and which calls
// succeeded. A difference must have one of the causes below, each of which is read from what the server saw.
import fc from "fast-check";
import pg from "pg";
import { expect, vi } from "vitest";
import { Pool } from "../../src/pg/index.js";
import { advance, fixJitter, sleep } from "../support/async.js";
import { check, SEED } from "../support/property.js";
import { fatePrograms, startCalls } from "./fate-programs.js";
import { StandIn } from "./stand-in.js";

const FAULTS = { kill: (server) => server.killAll(), silence: (server) => server.silenceAll() };

async function play(Pool, { config, calls, faults, endAt }) {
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
  const [cutShort, lentBusy, busyUntil] = [new Set(), new Set(), []];
  // A new client is not yet `readyForQuery` when it is lent, but has nothing to do.
  const isBusy = (client) =>
    users.has(client.connection.stream) && (!client.readyForQuery || client._queryQueue.length > 0);
  class Client extends server.Client {
    query(text, ...rest) {
      const socket = this.connection.stream;
      users.set(socket, [...(users.get(socket) ?? []), text.call ?? Number(String(text).split(" -- ")[1])]);
      return super.query(text, ...rest);
    }
    end(done) {
      if (isBusy(this) && !this.pipeline && !this.wasReleasedWithError) cutShort.add(this.connection.stream);
      return super.end(done);
    }
  }
  const pool = new Pool({ ...config, Client }).on("error", () => {}).on("openTransaction", () => {});
  pool.on("connect", (client) => client.on("error", () => {}));
  pool.on("acquire", (client) => isBusy(client) && lentBusy.add(client.connection.stream));
  pool.on("release", (error, client) => {
    client.wasReleasedWithError = Boolean(error);
    if (error || !isBusy(client)) return;
    const span = { from: performance.now(), to: Infinity };
    busyUntil.push(span);
    for (const event of ["drain", "end"])
      client.once(event, () => (span.to = Math.min(span.to, performance.now())));
  });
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
      insert: (id) => ran.find(({ call, text }) => call === id && text.startsWith("insert")),
      sharers: (id) => ran.filter(({ call }) => call === id).flatMap(({ transaction }) => [...transaction]),
      wasCancelled: (id) =>
        socketsOf(id).some((socket) => server.cancels.includes(server.sockets.indexOf(socket) + 1)),
      wasStruck: (id) => socketsOf(id).some(({ isStruck }) => isStruck),
      wasCutShort: (id) => socketsOf(id).some((socket) => cutShort.has(socket)),
      wasLentBusy: (id) => socketsOf(id).some((socket) => lentBusy.has(socket)),
      heldBusyClient: (from, to) => busyUntil.some((span) => span.from <= to && span.to >= from),
    };
  } finally {
    vi.clearAllTimers();
    vi.useRealTimers();
    freeJitter();
  }
}

const isThroughQuery = ({ act }) => act.endsWith("through pool.query");

/** The contract's second exception: the call's own transaction was left open, or it met another's that was. */
function metOpenTransaction({ id, calls, theirs, ours }) {
  const sharers = new Set([id, ...theirs.sharers(id), ...ours.sharers(id)]);
  return [...sharers].some((other) => calls[other].act === "transaction left open");
}

/** A transaction of `pool.query` is at the mercy of every other caller, so which statements join it is chance. */
function sharedQueryTransaction({ id, calls, config, theirs, ours }) {
  const sharers = new Set([id, ...theirs.sharers(id), ...ours.sharers(id)]);
  if (sharers.size > 1) return [...sharers].some((other) => isThroughQuery(calls[other]));
  const overlaps = (side) =>
    calls.some(
      ({ at }, other) => other !== id && at <= side.results[id].at && side.results[other].at >= calls[id].at,
    ) || side.heldBusyClient(calls[id].at, side.results[id].at);
  // With `maxUses`, the loans of other calls also decide after which statement its client is closed.
  const isSplit = config.maxUses !== undefined && calls.length > 1;
  return isThroughQuery(calls[id]) && (isSplit || [theirs, ours].some(overlaps));
}

/** Why a call may fail on ours and succeed on pg. */
const WORSE = {
  "a fault struck its connection, which was not the one that it had on pg": ({ id, ours }) =>
    ours.wasStruck(id),
  "it connected during a fault, where pg had a client open": ({ id, ours, faults }) =>
    /ECONNREFUSED|42501|timeout/.test(ours.results[id].outcome) &&
    faults.some(({ at, fault }) => ["down", "42501"].includes(fault) && at <= ours.results[id].at),
  "it waited behind a released client that was still busy": ({ id, calls, ours }) =>
    /timeout exceeded|connection timeout|pending|after calling end/.test(ours.results[id].outcome) &&
    ours.heldBusyClient(calls[id].at, ours.results[id].at),
  "it waited behind a call that a fault had silenced": ({ id, calls, ours }) =>
    /timeout exceeded|pending/.test(ours.results[id].outcome) &&
    calls.some((_, other) => ours.wasStruck(other) && ours.results[other].outcome === "pending"),
  "it met a transaction of pool.query": sharedQueryTransaction,
  "it timed out behind a transaction of pool.query, whose client it may not have": ({ id, calls, ours }) =>
    /timeout exceeded/.test(ours.results[id].outcome) &&
    calls.some(
      (call, other) =>
        isThroughQuery(call) &&
        ours.insert(other)?.at <= ours.results[id].at &&
        ours.results[other].at >= calls[id].at,
    ),
};

/** Why a write that commits on pg may not commit on ours. */
const LOST = {
  "exception 2: a borrower left a transaction open": metOpenTransaction,
  "exception 2: a transaction of pool.query met other callers": sharedQueryTransaction,
  "exception 3: a query ran past its timeout": ({ id, ours }) =>
    ours.wasCancelled(id) || ours.results[id].outcome === "Query read timeout",
  "a fault struck its connection on ours": ({ id, ours }) => ours.wasStruck(id),
  "it was never sent, since its call failed for a listed reason": (it) =>
    it.ours.socketsOf(it.id).length === 0 && Object.values(WORSE).some((applies) => applies(it)),
};

/** Why a write that pg does not commit may commit on ours. All but the first two need a program that asked for it. */
const NEVER_COMMITS = /rollback|failed|read-only|death|transaction left open/;
const asked = (applies) => (it) => !NEVER_COMMITS.test(it.calls[it.id].act) && applies(it);
const KEPT = {
  "exception 2: a borrower left a transaction open": metOpenTransaction,
  "exception 2: a transaction of pool.query met other callers": sharedQueryTransaction,
  "its call failed on pg, or was never served": asked(
    ({ id, theirs }) => theirs.results[id].outcome !== "ok",
  ),
  "pg lent its client while that was busy, and the other borrower blocked or closed it": asked(
    ({ id, theirs }) => theirs.wasLentBusy(id),
  ),
  "a fault struck its connection on pg": asked(({ id, theirs }) => theirs.wasStruck(id)),
  "pg closed a client that was released in good order, under its queries": asked(({ id, theirs }) =>
    theirs.wasCutShort(id),
  ),
};

function explain(kind, causes, it, tally) {
  const cause = Object.keys(causes).find((name) => causes[name](it));
  const outcomes = [it.theirs, it.ours].map(({ results }) => results[it.id].outcome);
  expect(
    cause,
    `call ${it.id} is ${kind} without a cause; pg: ${outcomes[0]}; ours: ${outcomes[1]}`,
  ).toBeDefined();
  tally[`${kind}: ${cause}`] = (tally[`${kind}: ${cause}`] ?? 0) + 1;
}

export async function compareFates(program, Ours = Pool, tally = { writes: 0, committed: 0 }) {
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
  const tally = { writes: 0, committed: 0 };
  const property = fc.asyncProperty(fc.noBias(fatePrograms), async (program) => {
    await compareFates(program, Ours, tally);
  });
  await check(property, runs, { seed, ...options });
  return tally;
}
