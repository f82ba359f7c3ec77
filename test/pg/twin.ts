// Plays each program on pg.Pool and on ours, and compares all that the program saw: which clients were opened, who got
// each, the queries that each ran, the events in their order, and the counts and lists after each turn of the event loop.
import fc from "fast-check";
import pg from "pg";
import { expect, vi } from "vitest";
import { Pool } from "../../src/pg/index.js";
import { fixJitter } from "../support/async.js";
import { check, SEED } from "../support/property.js";
import { PatientPool, watchForDifference } from "./differences.js";
import { play } from "./play.js";
import { programs } from "./programs.js";
import { REASONS } from "./worse.js";

const before = (trace, time) => trace.filter(({ at }) => at < time).map(({ at, what }) => `${at}: ${what}`);

/** The first millisecond in which one of pg's own timers has company. No program can count on the order there. */
function watchForTie(pool) {
  const fired = [];
  pool.log = (line) => /remove idle|expired lifetime/.test(line) && fired.push(performance.now());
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

async function compare(kind, program, Ours, tally) {
  const [theirs, ours] = [await playReference(pg.Pool, program), await play(Ours, program)];
  const sameUntil = Math.min(theirs.difference.at, theirs.tie);
  expect(before(ours.trace, sameUntil)).toEqual(before(theirs.trace, sameUntil));
  if (kind === "healthy" && theirs.difference.at < Infinity) {
    // Only the fifth difference needs no fault, and a pg.Pool that has it is matched to the end.
    const patient = await playReference(PatientPool, program);
    // Nested loans can time out, which is a failure.
    const until = Math.min(
      patient.tie,
      ...patient.calls.filter(({ outcome }) => /timeout/.test(outcome)).map(({ at }) => at),
    );
    expect(theirs.difference.kind).toBe(5);
    expect(before(ours.trace, until)).toEqual(before(patient.trace, until));
  }

  for (const [index, their] of theirs.calls.entries()) {
    const our = ours.calls[index];
    const isSame = our.outcome === their.outcome && our.at === their.at;
    const excuse = theirs.difference.at === Infinity ? "tie" : `difference ${theirs.difference.kind}`;
    tally.calls++;
    if (!isSame) tally[excuse] = (tally[excuse] ?? 0) + 1;
    if (their.outcome === "ok" && our.outcome !== "ok") {
      const it = { call: our, ours, program, hasDiverged: sameUntil <= (our.at ?? Number.MAX_VALUE) };
      const reason = Object.keys(REASONS).find((name) => REASONS[name](it));
      expect(reason, `call ${index} succeeds on pg, and on ours ends with: ${our.outcome}`).toBeDefined();
      tally.worse++;
      tally[reason] = (tally[reason] ?? 0) + 1;
    }
    if (their.outcome !== "ok" && our.outcome === "ok") tally.better++;
  }
  // These hold whatever has differed.
  const errors = ours.last.flatMap(({ error }) => error ?? []);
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
  const tally = { calls: 0, worse: 0, better: 0 };
  const property = fc.asyncProperty(fc.noBias(programs[kind]), async (program) => {
    const freeJitter = fixJitter();
    await compare(kind, program, Ours, tally).finally(freeJitter);
  });
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  await check(property, runs, { seed, ...options }).finally(() => warn.mockRestore());
  return tally;
}
