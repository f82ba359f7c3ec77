// Plays each program on pg.Pool and on ours, and compares all that the program saw: which clients were opened, who got
// each, the queries that each ran, the events in their order, and the counts and lists after each turn of the event loop.
import fc from "fast-check";
import pg from "pg";
import { expect, vi } from "vitest";
import { Pool } from "../../src/pg/index.js";
import { fixJitter } from "../support/async.js";
import { count } from "../support/ceilings.js";
import { check, SEED } from "../support/property.js";
import { PatientPool, watchForDifference } from "./differences.js";
import { play } from "./play.js";
import { programs } from "./programs.js";
import { REASONS } from "./worse.js";

const before = (trace, time) => trace.filter(({ at }) => at < time).map(({ at, what }) => `${at}: ${what}`);

/** The first millisecond in which one of pg's own timers has company. No program can count on the order there. */
function watchForTie(pool) {
  const [fired, failedConnects] = [[], []];
  pool.log = (line) => {
    if (/remove idle|expired lifetime/.test(line)) fired.push(performance.now());
    if (line === "client failed to connect") failedConnects.push(performance.now());
  };
  return (trace) => {
    const hasCompany = (time) => trace.some(({ at, what }) => at === time && !what.startsWith("counts"));
    const timeouts = trace.filter(({ what }) => /^call.*timeout/.test(what)).map(({ at }) => at);
    const repeated = (times) => times.filter((time, index) => time === times[index + 1]);
    // With `min`, the second of two such timers may do nothing.
    const expiries = trace
      .filter(({ what }) => what.startsWith("release"))
      .map(({ at }) => at + pool.options.idleTimeoutMillis);
    return Math.min(
      ...repeated(expiries).filter((time) => fired.includes(time)),
      ...fired.filter(hasCompany),
      ...repeated(fired),
      ...repeated(timeouts),
      ...trace
        .filter(({ at, what }) => /timeout exceeded/.test(what) && failedConnects.includes(at))
        .map(({ at }) => at),
    );
  };
}

async function playReference(Reference, program) {
  let difference, firstTie;
  const result = await play(Reference, program, (pool) => {
    difference = watchForDifference(pool);
    firstTie = watchForTie(pool);
  });
  return { ...result, difference, tie: firstTie(result.trace) };
}

/** Compares up to the reference's first difference or tie, and returns the share of its events that this has covered. */
function compareTraces(ours, { trace, difference, tie }, end = Infinity) {
  const until = Math.min(difference.at, tie, end);
  expect(before(ours.trace, until)).toEqual(before(trace, until));
  return before(trace, until).length / trace.length;
}

async function compare(kind, program, Ours, tally) {
  const [theirs, ours] = [await playReference(pg.Pool, program), await play(Ours, program)];
  const sameUntil = Math.min(theirs.difference.at, theirs.tie);
  let share = compareTraces(ours, theirs);
  // Only the fifth difference needs no fault.
  if (kind === "healthy") expect(theirs.difference.kind ?? 5).toBe(5);
  if (theirs.difference.kind === 5) {
    // A pg.Pool that has it is matched further. It does not time a caller who waits for a goodbye as ours does.
    const patient = await playReference(PatientPool, program);
    const timeouts = patient.calls.filter(({ outcome }) => /timeout/.test(outcome)).map(({ at }) => at);
    share = Math.max(share, compareTraces(ours, patient, Math.min(...timeouts)));
  }
  tally.events += theirs.trace.length;
  tally.compared += Math.round(share * theirs.trace.length);
  if (share < 1) tally.stoppedEarly++;
  // Past that point no single event is held to be the same, but the programs that differ at all are counted.
  const excuse = theirs.tie <= theirs.difference.at ? "tie" : `difference ${theirs.difference.kind}`;
  if (String(before(ours.trace, Infinity)) !== String(before(theirs.trace, Infinity)))
    count(tally, `programs, ${excuse}`);

  for (const [index, their] of theirs.calls.entries()) {
    const our = ours.calls[index];
    const isSame = our.outcome === their.outcome && our.at === their.at;
    tally.calls++;
    if (!isSame) count(tally, `calls, ${excuse}`);
    if (their.outcome === "ok" && our.outcome !== "ok") {
      const it = { call: our, ours, program, hasDiverged: sameUntil <= (our.at ?? Number.MAX_VALUE) };
      const reason = Object.keys(REASONS).find((name) => REASONS[name](it));
      expect(reason, `call ${index} succeeds on pg, and on ours ends with: ${our.outcome}`).toBeDefined();
      tally.worse++;
      count(tally, reason);
    }
    if (their.outcome !== "ok" && our.outcome === "ok") tally.better++;
  }
  // These hold whatever has differed. pg's client itself fails all its queries with one error when its socket closes.
  const errors = ours.last
    .flatMap(({ error }) => error ?? [])
    .filter(({ message }) => !/^Connection terminated( unexpectedly)?$/.test(message));
  expect(new Set(errors).size, "callers share an error").toBe(errors.length);
  const raises = program.calls.filter(({ act }) => act === "raise max").length;
  expect(ours.mostOpen).toBeLessThanOrEqual(program.config.max + 2 * raises);
  // Nested loans can deadlock any pool.
  if (program.calls.some(({ act }, index) => act === "nest" && ours.last[index].outcome === "pending"))
    return;
  expect([ours.last.filter(({ outcome }) => outcome === "pending"), ours.hasEnded, ours.left]).toEqual([
    [],
    true,
    0,
  ]);
}

/** Returns how many calls there were, and how many of them ended otherwise or at another time, by excuse. */
export async function twin(kind, runs, { seed = SEED, Ours = Pool, ...options } = {}) {
  const tally = { events: 0, compared: 0, stoppedEarly: 0, calls: 0, worse: 0, better: 0, causes: {} };
  const property = fc.asyncProperty(fc.noBias(programs[kind]), async (program) => {
    const freeJitter = fixJitter();
    await compare(kind, program, Ours, tally).finally(freeJitter);
  });
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  await check(property, runs, { seed, ...options }).finally(() => warn.mockRestore());
  return tally;
}
