// Waits, failures and connects in virtual time. The figures are the same on every machine.
import { play } from "../traffic/play.js";
import { pools, WITHOUT_CHECKS } from "../traffic/pools.js";
import { scenarios, sweep, troubles } from "../traffic/scenarios.js";
import { playKeyedWorlds, playNeighbours } from "../traffic/neighbours.js";
import { playFleetRestart, playFleets } from "../traffic/fleets.js";
import { playMishaps } from "../traffic/mishaps.js";
import { playMixedTenants } from "../traffic/mixed-tenants.js";
import { playRivals } from "../traffic/rivals.js";
import { playTenants } from "../traffic/tenants.js";
import { playWorlds } from "../traffic/worlds.js";

/** tarn's default pause between failed connects, and one as long as our longest. */
const RETRY_INTERVALS = [200, 1000];

async function playScenarios({ only = Object.keys(scenarios), seed }) {
  const rows = [];
  for (const scenario of only) {
    for (const pool of Object.keys(pools)) {
      if (scenario === "failover" && WITHOUT_CHECKS.includes(pool)) continue;
      const retries = ["tarn", "lightning-pool"].includes(pool) && ["refused", "restart"].includes(scenario);
      for (const retryInterval of retries ? RETRY_INTERVALS : [undefined]) {
        const result = await play(pool, { ...scenarios[scenario], retryInterval, seed });
        rows.push({ scenario, pool, retryInterval, ...result });
      }
    }
  }
  return rows;
}

/** The peer is generic-pool, which opens a connection for each waiter at once and so waits least. */
async function playSweep() {
  const rows = [];
  for (const scenario of sweep) {
    rows.push({
      ...scenario,
      ours: await play("createPool", scenario),
      peer: await play("generic-pool", scenario),
    });
  }
  return rows;
}

async function playTroubles({ seed }) {
  const rows = [];
  for (const [scenario, settings] of Object.entries(troubles)) {
    for (const pool of ["createPool", "tarn", "generic-pool"]) {
      rows.push({ scenario, pool, ...(await play(pool, { ...settings, seed })) });
    }
  }
  return rows;
}

export const measure = ({ part, ...args }) =>
  ({
    scenarios: playScenarios,
    sweep: playSweep,
    tenants: playTenants,
    troubles: playTroubles,
    neighbours: playNeighbours,
    worlds: playWorlds,
    keyedWorlds: playKeyedWorlds,
    fleets: playFleets,
    fleetRestart: playFleetRestart,
    mixedTenants: playMixedTenants,
    rivals: playRivals,
    mishaps: playMishaps,
    keyedMishaps: (args) => playMishaps({ ...args, isKeyed: true }),
  })[part](args);
