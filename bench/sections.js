// Each section runs its cases and returns a Markdown table.
import { PEERS } from "./contenders.js";
import { mariadb, mysql, postgres } from "./drop-ins.js";
import { scenarios } from "./growth-scenarios.js";
import { cross, each, figure, interleave, number, ratio, table } from "./harness.js";
import { KINDS } from "./measures/objects.js";
import {
  fleets,
  mishaps,
  neighbours,
  scenarios as everyScenario,
  sweep,
  tenants,
  traffic,
  troubles,
  worlds,
} from "./traffic/sections.js";

const LOADS = [
  { load: "solo", capacity: 10, callers: 1 },
  { load: "contended", capacity: 10, callers: 100 },
  { load: "deep", capacity: 10, callers: 10_000 },
  { load: "wide", capacity: 1000, callers: 1000 },
];
const TIMEOUT = 30_000;
const POOLS = ["createPool", ...PEERS];
const WAITERS = 100_000;

async function throughput(rounds) {
  const timed = POOLS.map((pool) => ({ pool, timeout: TIMEOUT }));
  const pools = timed.toSpliced(1, 0, { pool: "new ResourcePool" });
  const find = await interleave("cycle", cross(LOADS, pools), rounds, "load");
  const time = (load, pool) => find({ load, pool }, "ns");
  const fastestPeer = (load) =>
    PEERS.flatMap((peer) => time(load, peer) ?? []).toSorted((a, b) => a.median - b.median)[0];
  const row = (name, cell) => [name, ...LOADS.map(({ load }) => cell(load))];
  const text = table(row("Nanoseconds for a loan", String), [
    ...[...POOLS.toSpliced(1, 0, "new ResourcePool")].map((pool) =>
      row(pool, (load) => figure(time(load, pool))),
    ),
    row("**createPool's lead**", (load) => `**${ratio(fastestPeer(load), time(load, "createPool"))}**`),
  ]);
  return { text };
}

async function styles(rounds) {
  const loads = LOADS.slice(0, 2);
  const ways = [
    ...each("style", ["get and put", "use()", "lease()", "get({ timeout })", "instrumented"]).map((way) => ({
      ...way,
      pool: "createPool",
    })),
    { style: "pools-ts/go", pool: "pools-ts/go" },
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

async function keys(rounds) {
  const sizes = [10, 100_000];
  const pools = [{ pool: "createPool" }, ...sizes.map((keys) => ({ pool: "KeyedPool", keys }))];
  const find = await interleave("cycle", cross(LOADS.slice(0, 1), pools), rounds, "load");
  const plain = find({ pool: "createPool" }, "ns");
  const rows = sizes.map((keys) => [
    number(keys),
    figure(find({ keys }, "ns")),
    ratio(find({ keys }, "ns"), plain),
  ]);
  return { text: table(["Keys in the pool", "Nanoseconds for a loan", "Over createPool's"], rows) };
}

async function waiters(rounds) {
  const crowds = each("pool", POOLS).map((pool) => ({ ...pool, waiters: WAITERS }));
  const heap = await interleave("waiter-heap", cross(crowds, [{ timeout: TIMEOUT }]), 1);
  const storms = {
    timeouts: POOLS,
    "aborts, one signal": ["createPool"],
    "aborts, one each": ["createPool", "tarn"],
  };
  const cases = Object.entries(storms).flatMap(([storm, pools]) =>
    pools.map((pool) => ({ storm, pool, waiters: WAITERS })),
  );
  const cost = await interleave("storm", cases, Math.min(rounds, 3));
  const rows = POOLS.map((pool) => [
    pool,
    number(heap({ pool }, "bytes").median),
    ...Object.entries(storms).map(([storm, pools]) =>
      pools.includes(pool) ? figure(cost({ pool, storm }, "ms")) : "not offered",
    ),
  ]);
  const header = ["Pool", "Bytes a waiter", ...Object.keys(storms).map((name) => `${name}, ms`)];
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

export const sections = {
  traffic,
  scenarios: everyScenario,
  fleets,
  worlds,
  mishaps,
  troubles,
  sweep,
  tenants,
  neighbours,
  postgres,
  mysql,
  mariadb,
  throughput,
  styles,
  keys,
  waiters,
  growth,
  objects,
};
