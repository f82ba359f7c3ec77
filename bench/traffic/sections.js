// The tables and the chart of the traffic benchmark, which runs once, in a process of its own.
import { drawChart } from "../chart.js";
import { number, summarise, table } from "../harness.js";
import { drawn, measure, total, whole } from "./rows.js";

const distinct = (rows, key) => [...new Set(rows.map((row) => row[key]))];

const FIGURES = { longest: "longest wait, ms", failed: "callers failed", connects: "connects" };

/** The scenarios that the manual shows, each with the figures on which pools differ. */
const SHOWN = [
  ["spike", "Burst", "longest", "connects"],
  ["step", "Growth", "longest"],
  ["refused", "Server full", "failed", "connects"],
  ["restart", "Restart", "longest", "failed", "connects"],
  ["failover", "Failover", "longest"],
  ["overload", "Overload", "longest", "failed"],
];
const CHARTED = ["Burst: connects", "Restart: connects", "Failover: longest wait, ms"];

async function playScenarios() {
  const rows = await measure("scenarios");
  // Of a peer's settings, the one that fails the fewest callers and then connects least.
  const best = (scenario, pool) =>
    rows
      .filter((row) => row.scenario === scenario && row.pool === pool)
      .sort((a, b) => a.failed - b.failed || a.connects - b.connects)[0];
  return { names: distinct(rows, "scenario"), pools: distinct(rows, "pool"), best };
}

export async function scenarios() {
  const { names, pools, best } = await playScenarios();
  const cell = (row) => (row ? [row.longest, row.failed, row.connects].map(whole).join("/") : "n/a");
  const lines = names.map((scenario) => [scenario, ...pools.map((pool) => cell(best(scenario, pool)))]);
  return { text: table(["Longest wait/failed/connects", ...pools], lines) };
}

export async function traffic() {
  const { pools, best } = await playScenarios();
  const groups = SHOWN.flatMap(([scenario, name, ...figures]) =>
    figures.map((figure) => ({
      title: `${name}: ${FIGURES[figure]}`,
      bars: pools.map((pool) => ({ name: pool, value: best(scenario, pool)?.[figure] })),
    })),
  );
  const cell = ({ value }) => (value === undefined ? "n/a" : whole(value));
  const lines = groups.map(({ title, bars }) => [title, ...bars.map(cell)]);
  const charted = groups.filter(({ title }) => CHARTED.includes(title));
  return { text: table(["", ...pools], lines), chart: drawChart("Shorter is better", charted) };
}

export async function sweep() {
  const rows = await measure("sweep");
  const range = (values, show) =>
    [...new Set([Math.min(...values), Math.max(...values)].map(show))].join(" to ");
  const cells = (connect, work) =>
    ["spike", "step"].flatMap((shape) => {
      const runs = rows.filter((row) => row.shape === shape && row.connect === connect && row.work === work);
      const over = (figure) => runs.map(({ ours, peer }) => ours[figure] / peer[figure]);
      return ["longest", "connects"].map((figure) => range(over(figure), (value) => value.toFixed(2)));
    });
  const header = [
    "Connect, ms",
    "Work, ms",
    "Spike: wait",
    "Spike: connects",
    "Step: wait",
    "Step: connects",
  ];
  const lines = distinct(rows, "connect").flatMap((connect) =>
    distinct(rows, "work").map((work) => [connect, work, ...cells(connect, work)]),
  );
  return { text: table(header, lines) };
}

export async function tenants() {
  const rows = await measure("tenants");
  const header = ["Scenario", "Pool", "Budget", "Most open", "Loans", "Connects", "Longest wait, ms"];
  const lines = rows.map(({ scenario, pool, capacity, mostOpen, loans, connects, longest }) => [
    scenario,
    pool,
    ...[capacity, mostOpen, loans, connects, longest].map(whole),
  ]);
  const figure = (key) => rows.find((row) => key in row)[key];
  const notes =
    `An ideal LRU cache of 50 misses ${whole(figure("lruMisses"))} times on the tenants' traffic. ` +
    `The newcomer waits ${number(figure("newcomerConnectTimes"))} connect times.`;
  return { text: `${table(header, lines)}\n\n${notes}` };
}

/** One row for each scenario, and one column for each pool. */
async function sideBySide(part) {
  const rows = await measure(part);
  const pools = distinct(rows, "pool");
  const cell = ({ longest, failed, connects }) => [longest, failed, connects].map(whole).join("/");
  const lines = distinct(rows, "scenario").map((scenario) => [
    scenario,
    ...rows.filter((row) => row.scenario === scenario).map(cell),
  ]);
  return table(["Longest wait/failed/connects", ...pools], lines);
}

export const troubles = async () => ({ text: await sideBySide("troubles") });

const median = (rows, figure) => summarise(rows.map(figure)).median;
const closeShare = (rows) =>
  `${((100 * rows.filter(({ isClose }) => isClose).length) / rows.length).toFixed(1)}%`;

export async function neighbours() {
  const [rows, mixed] = [await drawn("keyedWorlds", 1000), await drawn("mixedTenants", 500, { batch: 50 })];
  const notes =
    `In ${whole(rows.length)} drawn worlds with one bad tenant, ${whole(total(rows, ({ ours }) => ours.failed))} healthy callers fail. ` +
    `In ${closeShare(rows)} of them, it adds no more than 1.25 connects and 2 ms to their mean wait. ` +
    `In ${whole(mixed.length)} worlds of mixed tenants, ${whole(total(mixed, ({ ours }) => ours.failed))} fail, ` +
    `and in ${closeShare(mixed)} none waits over a second and five connects.`;
  return { text: `${await sideBySide("neighbours")}\n\n${notes}` };
}

export async function worlds() {
  const rows = await drawn("worlds", 3000, { withPatient: true });
  const line = (name, some) => {
    const losses = some.filter(({ isClose }) => !isClose).map(({ ours, peer }) => ours.mean - peer.mean);
    losses.sort((a, b) => a - b);
    return [
      name,
      whole(some.length),
      some.filter(({ ours, peer }) => ours.failed > peer.failed).length,
      closeShare(some),
      losses.length === 0 ? "" : `${whole(losses[losses.length >> 1])}/${whole(losses.at(-1))}`,
      median(some, ({ ours, peer }) => (ours.connects || 1) / (peer.connects || 1)).toFixed(2),
      (
        total(some, ({ ours }) => ours.connects) /
        total(some, ({ peer, patient }) =>
          Math.min(peer.connects, patient.failed > peer.failed ? Infinity : patient.connects),
        )
      ).toFixed(2),
    ];
  };
  const faults = distinct(rows, "fault")
    .sort()
    .map((name) =>
      line(
        name,
        rows.filter(({ fault }) => fault === name),
      ),
    );
  const header = [
    "Fault",
    "Worlds",
    "With more failures",
    "Close",
    "The rest: extra mean wait, median/most",
    "Connects over the peer's: median world",
    "In total",
  ];
  return { text: table(header, [...faults, line("**All**", rows)]) };
}

export async function mishaps() {
  const line = async (name, part) => {
    const rows = await drawn(part, 1000, { batch: 20 });
    const each = (cell) => ["ours", "peer"].map(cell).map(whole);
    return [
      name,
      whole(total(rows, ({ ours }) => ours.calls)),
      ...each((pool) => total(rows, (row) => row[pool].failed)),
      closeShare(rows),
    ];
  };
  const header = ["Pool", "Calls", "Failed", "Failed with tarn", "Workloads within 1% of tarn"];
  return {
    text: table(header, [await line("createPool", "mishaps"), await line("KeyedPool", "keyedMishaps")]),
  };
}

export async function fleets() {
  const rows = await drawn("fleets", 500, { batch: 5, withPatient: true, withAdvice: true });
  const large = rows.filter(({ isLarge }) => isLarge);
  const line = (name, pool) => [
    name,
    whole(total(rows, (row) => row[pool].failed)),
    whole(total(large, (row) => row[pool].failed)),
    rows.filter((row) => row[pool].failed > 0).length,
    whole(median(rows, (row) => row[pool].mean)),
  ];
  const header = [
    "Pool",
    "Calls failed",
    `In the ${large.length} largest fleets`,
    "Fleets with failures",
    "Mean wait in the median fleet, ms",
  ];
  const lines = [
    line("createPool", "ours"),
    line("createPool, set for a large fleet", "advised"),
    line("tarn", "peer"),
    line("tarn, 30 s for a connect", "patient"),
  ];
  const worse = rows.filter(({ ours, peer }) => ours.failed > peer.failed + 0.01 * ours.calls).length;
  const notes =
    `The fleets make ${whole(total(rows, ({ ours }) => ours.calls))} calls. ` +
    `In ${worse} of the ${rows.length}, \`createPool\` fails over 1% more of them than tarn.`;
  return { text: `${table(header, lines)}\n\n${notes}` };
}
