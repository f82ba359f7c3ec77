// Plays each program on pg.Pool and on ours. Whatever settles there settles here, no worse and not much later.
import fc from "fast-check";
import pg from "pg";
import { expect, vi } from "vitest";
import { Pool } from "../../src/pg/index.js";
import { fixJitter } from "../support/async.js";
import { check, SEED } from "../support/property.js";
import { HOOK_TIME, play, programs } from "./programs.js";
import { TCP_TIMEOUT } from "./stand-in.js";

const TIMEOUTS = [
  "timeout exceeded when trying to connect",
  "Connection terminated due to connection timeout",
];
const REFUSALS = ["28P01", "3D000"];

/** What is wrong with one round. */
function compare({ config, endAt }, round, theirs, ours, isLast) {
  const { calls, state, limit, connectTime, before } = round;
  const timeout = config.connectionTimeoutMillis ?? 0;
  const some = (test) => calls.some(({ act, query }) => test(act, query));
  const keepsSlot = (act, query) => act === "hold" || act === "nest" || query === "hang";
  const failsToConnect =
    state !== "up" || limit < Infinity || config.onConnect === "fail" || config.verify === "fail";
  const slots = Math.min(config.max, limit, failsToConnect && limit === Infinity ? ours.idle : Infinity);
  // Where callers race for too few clients and some keep theirs, the order of service decides who loses.
  const needed = calls.length + calls.filter(({ act }) => act === "nest").length;
  const isRace =
    (some(keepsSlot) &&
      needed > slots &&
      (failsToConnect || some((act, query) => act === "nest" || query === "hang"))) ||
    (before === "silence" && theirs.idle + ours.idle > 0);
  const losesClients =
    Boolean(config.maxUses || config.idleTimeoutMillis) ||
    [config.onConnect, config.verify].includes("fail") ||
    some((act, query) => act === "release(true)" || !["quick", "slow"].includes(query));
  // Difference 1: we open fewer clients, and so may have fewer left when no more can be had.
  const hasFewer = failsToConnect && (ours.idle < theirs.idle || (theirs.idle > 0 && losesClients));
  // At its limit a server refuses a connect that comes a moment before another client has gone.
  const racesForServer = limit < Infinity && losesClients;
  const endsEarly = isLast && endAt < 10_000;

  const hook = config.onConnect === "slow" ? HOOK_TIME : 2;
  // Callers take turns on the clients that are there while more are opened.
  const work = calls.reduce((sum, { query }) => sum + (query === "slow" ? 305 : 5), 0);
  let slack = 1.2 * (connectTime + hook) + work + 110;
  if (some((_, query) => query === "hang") || isRace) slack += calls.length * 2 * (config.query_timeout ?? 0);
  // Difference 1: a failure is hidden for a second after a release, or until the timeout.
  if (failsToConnect)
    slack += 1100 + timeout + calls.length * (connectTime + hook + (state === "hang" ? TCP_TIMEOUT : 0));
  if (failsToConnect && some((_, query) => query === "hang")) slack += 10_000;

  const problems = [];
  for (const [index, their] of theirs.calls.entries()) {
    const our = ours.calls[index];
    const problem = (text) =>
      problems.push(
        `call ${index} ${text}: ${their.outcome} at ${their.at}, but ${our.outcome} at ${our.at}`,
      );
    if (their.outcome === "pending" || (isRace && our.outcome !== "pending")) continue;
    if (our.outcome === "pending") {
      // One who has been given a client in place of an error goes on to do what the program says.
      const ranOn = their.outcome !== "ok" && !config.query_timeout && calls[index].query === "hang";
      const isStarved = isRace && (!failsToConnect || config.max <= needed || before === "silence");
      if (!ranOn && !isStarved) problem("hangs");
      continue;
    }
    if (our.at > their.at + slack) problem("is late");
    if (our.outcome === "ok" || our.outcome === their.outcome || hasFewer) continue;
    if (racesForServer && [our.outcome, their.outcome].includes("53300")) continue;
    // In a full pool a wait for another's hook is counted, and pg may have lent a dying client to the one ahead.
    if (needed > slots && losesClients && hook > timeout && TIMEOUTS.includes(our.outcome)) continue;
    // Difference 2: a client keeps its slot until its pending query ends.
    if (needed > slots && some((act) => act === "leave a query pending") && TIMEOUTS.includes(our.outcome))
      continue;
    const isOwnFault =
      their.outcome !== "ok" && calls[index].query !== "quick" && calls[index].query !== "slow";
    const satOut =
      TIMEOUTS.includes(our.outcome) && their.outcome !== "ok" && !REFUSALS.includes(their.outcome);
    const wasTimeout = TIMEOUTS.includes(their.outcome) && failsToConnect;
    const endedMeanwhile =
      endsEarly && calls[index].act === "nest" && our.outcome.includes("after calling end");
    if (!isOwnFault && !satOut && !wasTimeout && !endedMeanwhile) problem("fares worse");
  }
  const errors = ours.calls.flatMap(({ error }) => error ?? []);
  if (new Set(errors).size < errors.length) problems.push("callers share an error");
  // We serve those who wait at the end, where pg leaves them hanging. They may keep their clients.
  const servesMore = theirs.calls.some(({ outcome }) => outcome !== "ok") && some(keepsSlot);
  if (theirs.end?.outcome === "ok" && ours.end.outcome !== "ok" && !servesMore && !isRace)
    problems.push("end hangs");
  return problems;
}

export async function twin(runs, seed = SEED) {
  const property = fc.asyncProperty(fc.noBias(programs), async (program) => {
    const freeJitter = fixJitter();
    vi.useFakeTimers();
    try {
      const [theirs, ours] = [await play(pg.Pool, program), await play(Pool, program)];
      const problems = program.rounds
        .slice(0, Math.min(theirs.results.length, ours.results.length))
        .flatMap((round, index) =>
          compare(
            program,
            round,
            theirs.results[index],
            ours.results[index],
            index === program.rounds.length - 1,
          ).map((it) => `round ${index}: ${it}`),
        );
      expect(problems, problems.join("; ")).toEqual([]);
      expect(ours.left, "connections left open").toBe(0);
    } finally {
      vi.useRealTimers();
      freeJitter();
    }
  });
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  await check(property, runs, { seed }).finally(() => warn.mockRestore());
}
