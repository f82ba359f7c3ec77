// Plays a program on a pool, and writes down all that the program can see.
import { vi } from "vitest";
import { advance, sleep } from "../support/async.js";
import { LISTENERS, withAsyncConnect } from "./habits.js";
import { ALL_ACTS } from "./programs.js";
import { SQL, StandIn } from "./stand-in.js";

const HOOKS = { quick: SQL.sleep(10), fail: SQL.fail };

const FAULTS = {
  kill: (server) => server.killAll(),
  silence: (server) => server.silenceAll(),
  limit: (server) => (server.limit = 2),
};

const outcomeOf = (error) => (error.code?.startsWith("POOL") ? error.message : (error.code ?? error.message));

/** `observe(pool, server)` is called before anything happens. Times run from the end of the warm-up. */
export async function play(Pool, program, observe = () => {}) {
  vi.useFakeTimers();
  const { config, listens, listener, hasAsyncConnect, warm, connectTime, calls, faults, endAt } = program;
  const server = Object.assign(new StandIn(), { connectTime, goodbyeTime: 10, defer: process.nextTick });
  const [trace, clients] = [[], []];
  const note = (...what) => trace.push({ at: performance.now(), what: what.join(" ") });
  const id = (client) => `client ${clients.indexOf(client)}`;
  let isWarm = false;
  const hook = (name) => (isWarm ? HOOKS[name] : HOOKS.quick);
  const pool = new (hasAsyncConnect ? withAsyncConnect(Pool) : Pool)({
    ...config,
    Client: class extends server.Client {
      connect(done) {
        clients.push(this.on("error", () => {}));
        note("open", id(this));
        super.connect(done);
      }
      query(text, ...rest) {
        note(id(this), "runs", text);
        return super.query(text, ...rest);
      }
    },
    onConnect:
      config.onConnect &&
      ((client) =>
        config.onConnect === "sync" ? note("onConnect", id(client)) : client.query(hook(config.onConnect))),
    verify: config.verify && ((client, done) => client.query(hook(config.verify), done)),
  });
  observe(pool, server);
  for (const event of ["connect", "acquire", "remove"]) pool.on(event, (client) => note(event, id(client)));
  for (const event of ["release", "error"])
    pool.on(event, (error, client) => note(event, id(client), Boolean(error)));
  if (listens) pool.on("connect", (client) => client.query(SQL.sleep(10)).catch(() => {}));
  LISTENERS[listener]?.(pool);

  // Each timer begins a turn of the event loop, so the counts before it are those that the last turn left.
  let [counts, mostOpen] = ["", 0];
  const timers = { setTimeout, setImmediate };
  const count = () => {
    const lists = [
      pool._clients.map(id),
      pool._idle.map(({ client }) => id(client)),
      pool._pendingQueue.length,
    ];
    const now = JSON.stringify([pool.totalCount, pool.idleCount, pool.waitingCount, lists]);
    if (now !== counts) trace.push({ at: turnAt, what: `counts ${(counts = now)}` });
    mostOpen = Math.max(mostOpen, server.open.size);
    turnAt = performance.now();
  };
  let turnAt = 0;
  for (const [name, set] of Object.entries(timers))
    globalThis[name] = (run, ...rest) => set((...args) => [count(), run(...args)], ...rest);

  const results = calls.map(() => ({ outcome: "pending" }));
  const start = (index) => {
    const { act, text } = calls[index];
    const got = (client) => (note("call", index, "gets", id(client)), client);
    const settle = (outcome, error) => {
      note("call", index, outcome);
      results[index] = { outcome, error, at: performance.now() };
    };
    ALL_ACTS[act](pool, text, got).then(
      () => settle("ok"),
      (error) => settle(outcomeOf(error), error),
    );
  };
  try {
    for (let client = 0; client < warm; client++) pool.query(SQL.sleep(10 + 10 * client)).catch(() => {});
    await advance(1000);
    isWarm = true;
    for (const { at, fault } of faults)
      sleep(at).then(() => (fault in FAULTS ? FAULTS[fault](server) : (server.state = fault)));
    // The calls of one moment are made in one turn.
    for (const at of new Set(calls.map((call) => call.at)))
      sleep(at).then(() => calls.forEach((call, index) => call.at === at && start(index)));
    sleep(endAt).then(() => pool.end());
    await advance(100_000);
    const settled = results.map((result) => ({ ...result }));
    count();
    const seen = [...trace];
    // Whatever still hangs on the server, or behind a COPY or a cursor that nobody will finish, is ended.
    Object.assign(server, { state: "up", limit: Infinity });
    for (let turn = 0; turn <= 2 * calls.length && !(pool.ended && server.open.size === 0); turn++) {
      for (const socket of [...server.open]) if (socket.isSilent) socket.destroy();
      for (const client of clients) if (client._queryQueue.length > 0) client.connection.stream.destroy();
      await advance(30_000);
    }
    return {
      trace: seen,
      calls: settled,
      last: results,
      mostOpen,
      failedConnects: pool.native?.stats().createErrors,
      left: server.open.size,
      hasEnded: pool.ended,
    };
  } finally {
    Object.assign(globalThis, timers);
    vi.clearAllTimers();
    vi.useRealTimers();
  }
}
