// The twin test is only as good as its stand-in, so each thing that it acts out is held against a real server.
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { expect, test } from "vitest";
import { SQL, StandIn } from "../pg/stand-in.js";
import { usePostgres } from "./pg-fixture.js";

const database = usePostgres();

/** All that a pool can see of a client through a connect, `steps` and an end. */
async function trace(client, steps, disturb) {
  const seen = [];
  const note = (call) =>
    call.then(
      () => seen.push("ok"),
      (error) => seen.push(error.code ?? error.message),
    );
  for (const event of ["error", "end"])
    client.on(event, (error) => seen.push(`${event} event ${error?.code ?? error?.message}`));
  await note(client.connect());
  for (const step of steps) {
    if (step === SQL.hang) disturb.silence();
    await (step === "kill" ? disturb.kill() : note(client.query(step)));
    await sleep(100);
    seen.push([client.readyForQuery, client.getTransactionStatus()]);
  }
  await note(client.end());
  await sleep(100);
  return seen;
}

test.each([
  ["queries", ["select 1", SQL.sleep(20), SQL.fail, "select 1"]],
  ["transactions", ["begin", SQL.fail, "select 1", "commit", "begin", "rollback"]],
  ["a read-only server", [SQL.readOnly, SQL.write, "select 1"]],
  ["a death in mid-query", [SQL.die, "select 1"]],
  ["a dropped socket", ["kill", "select 1"]],
  ["silence", [SQL.hang, "select 1"]],
])("%s", async (_, steps) => {
  const [proxy, server] = [await database.proxy(), new StandIn()];
  const config = { connectionString: proxy.url, query_timeout: 1000 };
  const real = {
    silence: () => (proxy.isSilent = true),
    kill: () => proxy.sockets.forEach((socket) => socket.destroy()),
  };
  const traces = await Promise.all([
    trace(new server.Client(config), steps, { silence() {}, kill: () => server.killAll() }),
    trace(new pg.Client(config), steps, real),
  ]);
  expect(traces[0]).toEqual(traces[1]);
});

test.each([
  ["28000", () => database.server.url.replace("postgres@", "nobody@")],
  ["3D000", () => `${database.server.url}_gone`],
  ["hang", async () => (await database.proxy(60_000)).url],
])("a connect that meets %s", async (state, url) => {
  const server = Object.assign(new StandIn(), { state });
  const config = { connectionString: await url(), connectionTimeoutMillis: 1000 };
  expect(await trace(new server.Client(config), [])).toEqual(await trace(new pg.Client(config), []));
});

test("a connect to a server that is down", async () => {
  const server = Object.assign(new StandIn(), { state: "down" });
  await database.restart(async () => {
    expect(await trace(new server.Client(), [])).toEqual(await trace(new pg.Client(database.server.url), []));
  });
});
