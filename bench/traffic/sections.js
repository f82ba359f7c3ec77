// The tables and the chart of the traffic benchmark, which runs once, in a process of its own.
import { drawChart } from "../chart.js";
import { number, table } from "../harness.js";
import { takeTurns } from "../turns.js";

const measure = async (part) => (await takeTurns("traffic", [{ part }], () => {}))[0];
const distinct = (rows, key) => [...new Set(rows.map((row) => row[key]))];
const whole = (value) => Math.round(value).toLocaleString("en-US");

const CHARTED = {
  spike: "Spike: 50 callers at once, 5 connections open",
  refused: "The server refuses new connections",
  restart: "The server restarts, and is down for 2 s",
};

export async function traffic() {
  const rows = await measure("scenarios");
  const [scenarios, pools] = [distinct(rows, "scenario"), distinct(rows, "pool")];
  // Of a peer's settings, the one that fails the fewest callers and then connects least.
  const best = (scenario, pool) =>
    rows
      .filter((row) => row.scenario === scenario && row.pool === pool)
      .sort((a, b) => a.failed - b.failed || a.connects - b.connects)[0];
  const tableOf = (title, cell) =>
    table(
      [title, ...pools],
      scenarios.map((scenario) => [
        scenario,
        ...pools.map((pool) => (best(scenario, pool) ? cell(best(scenario, pool)) : "n/a")),
      ]),
    );
  const text = [
    tableOf("Longest wait / p99, ms", ({ longest, p99 }) => `${whole(longest)} / ${whole(p99)}`),
    tableOf("Connects attempted", ({ connects }) => whole(connects)),
    tableOf("Callers failed", ({ failed }) => whole(failed)),
  ].join("\n\n");
  const groups = Object.entries(CHARTED).map(([scenario, title]) => ({
    title,
    rows: pools
      .filter((pool) => pool !== "new ResourcePool")
      .map((pool) => best(scenario, pool))
      .map(({ pool, longest, connects, failed }) => ({
        name: pool,
        values: [longest, connects, failed].map(Math.round),
      })),
  }));
  const columns = ["Longest wait of the served, ms", "Connects attempted", "Callers failed"];
  return { text, chart: drawChart("Under traffic, in virtual time (shorter is better)", columns, groups) };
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
