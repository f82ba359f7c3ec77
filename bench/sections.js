// Each section runs its cases and returns a Markdown table; `throughput` returns a chart too.
import { startPostgres } from "../test/integration/servers.js";
import { drawChart } from "./chart.js";
import { PEERS } from "./contenders.js";
import { scenarios } from "./growth-scenarios.js";
import { cross, each, figure, interleave, number, ratio, table } from "./harness.js";
import { KINDS } from "./measures/objects.js";

const LOADS = [
  { load: "solo", capacity: 10, callers: 1 },
  { load: "contended", capacity: 10, callers: 100 },
  { load: "timed", capacity: 10, callers: 100, timeout: 30_000 },
  { load: "deep", capacity: 10, callers: 10_000 },
  { load: "wide", capacity: 1000, callers: 1000 },
];
const POOLS = ["pools-ts", ...PEERS];
const WAITERS = 100_000;

async function throughput(rounds) {
  const pools = [...POOLS, "floor", "floor with clock"];
  const find = await interleave("cycle", cross(LOADS, each("pool", pools)), rounds, "load");
  const time = (load, pool) => find({ load, pool }, "ns");
  const fastestPeer = (load) =>
    PEERS.flatMap((peer) => time(load, peer) ?? []).toSorted((a, b) => a.median - b.median)[0];
  const row = (name, cell) => [name, ...LOADS.map(({ load }) => cell(load))];
  const lead = (pool) => (load) => ratio(fastestPeer(load), time(load, pool));
  const text = table(row("Nanoseconds for a loan", String), [
    ...pools.map((pool) => row(pool, (load) => figure(time(load, pool)))),
    row("**pools-ts over the fastest peer**", (load) => `**${lead("pools-ts")(load)}**`),
    row("floor with clock over the fastest peer", lead("floor with clock")),
    row("pools-ts's time over the floor's", (load) => ratio(time(load, "pools-ts"), time(load, "floor"))),
  ]);
  const groups = LOADS.map(({ load, capacity, callers }) => ({
    title: `${load}: ${number(capacity)} slots, ${number(callers)} ${callers === 1 ? "caller" : "callers"}`,
    bars: pools.map((name) => ({ name, value: 1000 / (time(load, name)?.median ?? Infinity) })),
  }));
  return { text, chart: drawChart("Millions of loans a second (longer is better)", groups) };
}

async function styles(rounds) {
  const loads = LOADS.slice(0, 2);
  const ways = [
    ...each("style", ["get and put", "use()", "lease()"]).map((way) => ({ ...way, pool: "pools-ts" })),
    { style: "pools-ts/go", pool: "pools-ts/go" },
    { style: "get({ timeout })", pool: "pools-ts" },
    { style: "instrumented", pool: "pools-ts" },
  ];
  const find = await interleave("cycle", cross(loads, ways), rounds, "load");
  const cells = (style) =>
    loads.flatMap(({ load }) => {
      const time = find({ load, style }, "ns");
      return [figure(time), ratio(time, find({ load, style: "get and put" }, "ns"))];
    });
  const header = ["Style", ...loads.flatMap(({ load }) => [`${load}, ns`, "over get and put"])];
  return {
    text: table(
      header,
      ways.map(({ style }) => [style, ...cells(style)]),
    ),
  };
}

async function waiters(rounds) {
  const crowds = each("pool", POOLS).map((pool) => ({ ...pool, waiters: WAITERS }));
  const heap = await interleave("waiter-heap", cross(crowds, each("timeout", [0, 30_000])), 1);
  const storms = {
    timeouts: POOLS,
    "aborts, one signal": ["pools-ts"],
    "aborts, one each": ["pools-ts", "tarn"],
  };
  const cases = Object.entries(storms).flatMap(([storm, pools]) =>
    pools.map((pool) => ({ storm, pool, waiters: WAITERS })),
  );
  const cost = await interleave("storm", cases, Math.min(rounds, 3));
  const rows = POOLS.map((pool) => [
    pool,
    ...[0, 30_000].map((timeout) => number(heap({ pool, timeout }, "bytes").median)),
    ...Object.entries(storms).map(([storm, pools]) =>
      pools.includes(pool) ? figure(cost({ pool, storm }, "ms")) : "not offered",
    ),
  ]);
  const header = [
    "Pool",
    "Bytes a waiter",
    "with a timeout",
    ...Object.keys(storms).map((name) => `${name}, ms`),
  ];
  return { text: table(header, rows) };
}

async function growth(rounds) {
  const cases = Object.entries(scenarios).flatMap(([scenario, { sizes }]) =>
    cross([{ scenario }], each("size", sizes)),
  );
  const counts = await interleave("growth", cross(cases, [{ counted: true }]), 1);
  const times = await interleave("growth", cases, Math.min(rounds, 5));
  const ids = await interleave("id-bytes", [{ size: 1_000_000 }], 1);
  const rows = Object.entries(scenarios).map(([scenario, { sizes }]) => {
    const both = (cell) => sizes.map(cell).join(" → ");
    return [
      scenario,
      both(number),
      both((size) => number(counts({ scenario, size }, "operations").median)),
      both((size) => figure(times({ scenario, size }, "ns"))),
    ];
  });
  const bytes = `\`IDPool\` with a million ids recycled: ${ids({}, "bytes").median.toFixed(2)} bytes for each.`;
  return { text: `${table(["Step", "Size", "Operations", "Nanoseconds"], rows)}\n\n${bytes}` };
}

async function objects(rounds) {
  const kinds = Object.keys(KINDS);
  const find = await interleave(
    "objects",
    cross(each("kind", kinds), each("pooled", [false, true])),
    rounds,
    "kind",
  );
  const rows = kinds.map((kind) => {
    const [fresh, pooled] = [false, true].map((pooled) => find({ kind, pooled }, "ns"));
    return [kind, figure(fresh), figure(pooled), ratio(fresh, pooled)];
  });
  return { text: table(["Object", "Allocate, ns", "ObjectPool, ns", "Speed-up"], rows) };
}

async function postgres(rounds) {
  const server = await startPostgres();
  try {
    const pools = ["pools-ts", "pg.Pool"];
    const cases = cross(each("pool", pools), [{ url: server.url, capacity: 10, callers: 100 }]);
    const find = await interleave("postgres", cases, rounds);
    const rows = pools.map((pool) => [
      pool,
      figure(find({ pool }, "perSecond")),
      figure(find({ pool }, "p99")),
    ]);
    return { text: table(["Pool", "Queries a second", "p99 wait, ms"], rows) };
  } finally {
    await server.remove();
  }
}

export const sections = { throughput, styles, waiters, growth, objects, postgres };
