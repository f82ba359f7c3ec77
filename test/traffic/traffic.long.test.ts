// The traffic benchmark runs in virtual time, so its figures are exact.
import { beforeAll, describe, expect, test } from "vitest";
import { checkFleets, checkMishaps, checkTenants, checkWorlds, measure } from "./worlds.js";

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

describe.each([2014, 7, 99])("in trouble, with arrivals from seed %i", (seed) => {
  let rows;
  beforeAll(async () => {
    rows = [...(await measure({ part: "troubles", seed })), ...(await measure({ part: "neighbours", seed }))];
  });
  const row = (name, isOurs) =>
    rows.filter(({ scenario, pool }) => scenario === name && pool.endsWith("Pool") === isOurs);
  const ours = (name) => row(name, true)[0];

  test.each([
    ["one slow connect", 75],
    // A pool that has never connected cannot tell a create that hangs from a slow one.
    ["dead address, cold", 10_100],
    ["dead address", 1000],
    ["dark, light load", 4500],
    ["dark, heavy load", 4500],
    ["flapping", 3000],
    ["fan-out", 10],
    ["its queries hang", 100],
    ["its connects hang", 100],
    ["its loans last 2 s", 100],
    ["100 queries hang at once", 100],
  ])("%s: nobody fails, or waits over %i ms", (name, longest) => {
    expect(ours(name).failed).toBe(0);
    expect(ours(name).longest).toBeLessThanOrEqual(longest);
  });

  test("a server that flaps gets a tenth of the connects", () => {
    for (const peer of row("flapping", false))
      expect(ours("flapping").connects * 10).toBeLessThan(peer.connects);
  });

  test.each(["overload, refused", "overload, black hole"])("%s: it sheds, at the same throughput", (name) => {
    expect(ours(name).p99).toBeLessThanOrEqual(200);
    for (const peer of row(name, false))
      expect(ours(name).throughput).toBeGreaterThan(0.95 * peer.throughput);
  });

  test("urgent callers are not shed", () => {
    const { urgentCalls, urgentFailed } = ours("overload, urgent");
    expect(urgentFailed).toBeLessThan(urgentCalls / 100);
  });

  test.each(["45 even keys", "45 keys, a closed loop"])("%s do not thrash", (name) => {
    expect(ours(name).connects).toBeLessThanOrEqual(250);
  });

  test("a hot key among idle ones waits one connect", () => {
    expect(ours("a hot key among idle ones").oddLongest).toBe(20);
  });
});

test("in drawn worlds createPool is never much worse than tarn and generic-pool", () => checkWorlds(1, 900));

test("in drawn worlds one bad tenant does the good ones little harm", () =>
  checkTenants("keyedWorlds", 1, 200));

test("in drawn worlds tenants that hold connections, run long jobs or are hot are all served", () =>
  checkTenants("mixedTenants", 1, 200));

test.each(["mishaps", "keyedMishaps"])(
  "%s: lost connects and freezes fail few more callers than with tarn",
  (part) => checkMishaps(part, 1, 300),
);

test("in drawn fleets createPool fails at most half as many calls as tarn", () => checkFleets(1, 500));

test.each([1, 2, 3])(
  "50 pools on one core fail nobody through a restart, with arrivals from seed %i",
  async (seed) => {
    const [ours] = await measure({ part: "fleetRestart", seed });
    expect([ours.calls > 600, ours.failed]).toEqual([true, 0]);
  },
);
