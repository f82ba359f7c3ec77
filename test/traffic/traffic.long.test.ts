// The traffic benchmark runs in virtual time, so its figures are exact.
import { beforeAll, describe, expect, test } from "vitest";
import { node } from "../support/run.js";

const measure = async (args) => JSON.parse(await node("bench/child.js", "traffic", JSON.stringify(args)));

describe.each([2014, 7, 99])("with arrivals from seed %i", (seed) => {
  let rows;
  beforeAll(async () => void (rows = await measure({ part: "scenarios", seed })));

  const ours = (name) => rows.find(({ scenario, pool }) => scenario === name && pool === "createPool");
  const peers = (name) =>
    rows.filter(({ scenario, pool }) => scenario === name && pool.toLowerCase() === pool);
  const flawless = (name) => peers(name).filter(({ failed }) => failed === 0);
  function least(figure, candidates) {
    expect(candidates).not.toHaveLength(0);
    return Math.min(...candidates.map((row) => row[figure]));
  }

  test("a spike waits no longer than with any peer, and opens next to nothing", () => {
    expect(ours("spike").longest).toBeLessThanOrEqual(least("longest", peers("spike")));
    expect(ours("spike").connects).toBeLessThanOrEqual(5);
    expect(least("connects", peers("spike"))).toBe(45);
  });

  test.each([
    ["ramp", 1.15],
    ["cold ramp", 1.15],
    ["step", 1.25],
  ])("a %s waits within %fx of the best peer, with no more connects", (name, ratio) => {
    expect(ours(name).longest).toBeLessThanOrEqual(ratio * least("longest", peers(name)));
    expect(ours(name).connects).toBeLessThanOrEqual(least("connects", peers(name)));
  });

  test("nobody fails but under overload", () => {
    const failing = rows.filter(({ pool, failed }) => pool === "createPool" && failed > 0);
    expect(failing.map(({ scenario }) => scenario)).toEqual(["overload"]);
  });

  test("a server that refuses gets a tenth of the connects", () => {
    expect(ours("refused").connects * 10).toBeLessThanOrEqual(least("connects", flawless("refused")));
  });

  test("a restart takes the fewest connects, and is over within the longest backoff", () => {
    // lightning-pool, told to retry, also pauses between its tries.
    const eager = flawless("restart").filter(({ pool }) => pool !== "lightning-pool");
    expect(ours("restart").connects * 10).toBeLessThanOrEqual(least("connects", eager));
    expect(ours("restart").connects).toBeLessThan(least("connects", flawless("restart")));
    expect(ours("restart").recovery).toBeLessThanOrEqual(1000);
  });

  test("after a failover a caller waits one check and one connect", () => {
    expect(ours("failover").longest).toBe(1050);
    expect(least("longest", peers("failover"))).toBeGreaterThan(10_000);
  });

  test("under overload the served wait a fifth as long, at the same throughput", () => {
    expect(ours("overload").p99 * 5).toBeLessThanOrEqual(least("p99", peers("overload")));
    const best = Math.max(...peers("overload").map(({ throughput }) => throughput));
    expect(ours("overload").throughput).toBeGreaterThanOrEqual(0.95 * best);
  });
});

test("at other sizes and speeds nobody fails, and watching the queue costs under half a connect", async () => {
  const rows = await measure({ part: "sweep" });
  expect(rows).toHaveLength(54);
  for (const { ours, peer, connect, work, shape } of rows) {
    expect(ours.failed).toBe(0);
    // A timer takes a whole millisecond, which is much beside the quickest connects.
    expect(ours.longest - peer.longest).toBeLessThanOrEqual(Math.max(connect / 3, 4));
    if (shape === "spike" && work * 20 < connect) expect(ours.connects).toBeLessThanOrEqual(1);
  }
});

test("KeyedPool keeps its budget, connects little, and starves no key", async () => {
  const rows = (await measure({ part: "tenants" })).filter(({ pool }) => pool === "KeyedPool");
  const [tenants, newcomer, rivals] = rows;
  for (const { mostOpen, capacity } of rows) expect(mostOpen).toBe(capacity);
  expect(tenants.connects).toBeLessThanOrEqual(1.2 * tenants.lruMisses);
  expect(newcomer.newcomerConnectTimes).toBeLessThanOrEqual(20);
  expect(rivals.connects * 50).toBeLessThan(rivals.loans);
});
