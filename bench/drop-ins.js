// The sections in which a drop-in runs beside its driver's own pool, on a real server.
import { startProxy } from "../test/integration/proxy.js";
import { startMariaDB, startMySQL, startPostgres } from "../test/integration/servers.js";
import { cross, each, figure, interleave, ratio, table } from "./harness.js";
import { POOLS as MYSQL_POOLS } from "./measures/mysql.js";
import { POOLS as PG_POOLS } from "./measures/postgres.js";
import { restart } from "./restart.js";

const restartRows = (pools, restarts) =>
  Object.entries({
    calls: "calls made",
    failed: "calls failed",
    connects: "connects",
    recovery: "time to recover, ms",
  }).map(([key, name]) => [`Restart: ${name}`, ...pools.map((pool) => figure(restarts({ pool }, key)))]);

export async function postgres(rounds) {
  const server = await startPostgres();
  const proxy = await startProxy(server.url, 150);
  try {
    const pools = Object.keys(PG_POOLS);
    const run = (story, url) => interleave("postgres", cross(each("pool", pools), [{ story, url }]), rounds);
    const [steady, spike] = [await run("steady", server.url), await run("spike", proxy.url)];
    const loads = each("callers", [1, 100]);
    const cost = await interleave("pg-cost", cross(loads, each("pool", pools)), rounds, "callers");
    const costRow = (name, callers) => [
      `CPU time with no network, ${name}`,
      ...pools.map((pool) => ratio(cost({ pool, callers }, "ns"), cost({ pool: "pg.Pool", callers }, "ns"))),
    ];
    const config = { connectionString: proxy.url, max: 20, connectionTimeoutMillis: 5000 };
    const open = (pool) => new PG_POOLS[pool](config).on("error", () => {});
    const restarts = await restart(pools, open, server, proxy, rounds);
    const row = (name, find, key) => [name, ...pools.map((pool) => figure(find({ pool }, key)))];
    const steadyRow = (name, key) => [
      name,
      ...pools.map((pool) => ratio(steady({ pool }, key), steady({ pool: "pg.Pool" }, key))),
    ];
    const rows = [
      steadyRow("Queries a second", "perSecond"),
      steadyRow("CPU time of a query", "cpu"),
      costRow("1 caller", 1),
      costRow("100 callers", 100),
      row("Burst: longest wait, ms", spike, "longest"),
      row("Burst: connects", spike, "connects"),
      ...restartRows(pools, restarts),
    ];
    return { text: table(["", ...pools], rows) };
  } finally {
    await proxy.close();
    await server.remove();
  }
}

async function onMysqld(start, rounds) {
  const server = await start();
  const { params } = server;
  const proxy = await startProxy(`mysql://127.0.0.1:${params.port}`, 150);
  try {
    const pools = Object.keys(MYSQL_POOLS);
    const cases = cross(cross(each("callers", [1, 100]), each("pool", pools)), [{ params }]);
    const steady = await interleave("mysql", cases, rounds, "callers");
    const cpuRow = (name, callers) => [
      `CPU time of a query, ${name}`,
      ...pools.map((pool) =>
        ratio(steady({ pool, callers }, "cpu"), steady({ pool: pools.at(-1), callers }, "cpu")),
      ),
    ];
    const config = { ...params, port: Number(new URL(proxy.url).port), connectionLimit: 20 };
    const restarts = await restart(pools, (pool) => MYSQL_POOLS[pool](config), server, proxy, rounds);
    const rows = [cpuRow("1 caller", 1), cpuRow("100 callers", 100), ...restartRows(pools, restarts)];
    return { text: table(["", ...pools], rows) };
  } finally {
    await proxy.close();
    await server.remove();
  }
}

export const mysql = (rounds) => onMysqld(startMySQL, rounds);
export const mariadb = (rounds) => onMysqld(startMariaDB, rounds);
