// A Stryker runner that loads the unit tests once, and then switches mutants in the same process. Starting Vitest
// for each mutant takes some ten times as long.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { declareClassPlugin, PluginKind } from "@stryker-mutator/api/plugin";

const load = (path) => import(pathToFileURL(resolve("test", path)));
const LEFT_OUT =
  /^(integration|package|runtimes|mutation|native)|\.(built|go|long|soak|site)\.test|^scale|imports/;

class Runner {
  static inject = [];
  #state = (globalThis.__stryker__ ??= {});
  #harness;
  /** Mutants come in the order of the source, so the test that killed the last is the likeliest to kill the next. */
  #killedAt = new Map();
  #kills = 0;

  capabilities = () => ({ reloadEnvironment: false });

  async #load() {
    if (this.#harness !== undefined) return this.#harness;
    process.env.PROPERTY_SHARE = "0.1";
    const harness = await load("mutation/harness.js");
    for (const name of readdirSync("test", { recursive: true }).filter(
      (it) => it.endsWith(".test.ts") && !LEFT_OUT.test(it),
    )) {
      await harness.describe(name, () => load(`${name.slice(0, -2)}js`));
    }
    return (this.#harness = harness);
  }

  async dryRun() {
    const { tests, run } = await this.#load();
    const results = [];
    for (const test of tests) {
      this.#state.currentTestId = test.id;
      const start = Date.now();
      const failureMessage = await run(test, 60_000);
      results.push({
        id: test.id,
        name: test.name,
        timeSpentMs: Date.now() - start,
        status: failureMessage ? 1 : 0,
        failureMessage,
      });
    }
    this.#state.currentTestId = undefined;
    writeFileSync("times.json", JSON.stringify(results.map(({ timeSpentMs }) => timeSpentMs)));
    return { status: "complete", tests: results, mutantCoverage: this.#state.mutantCoverage };
  }

  async mutantRun({ activeMutant, mutantActivation, testFilter, hitLimit }) {
    const isStatic = mutantActivation === "static";
    if (!isStatic) await this.#load();
    Object.assign(this.#state, { activeMutant: activeMutant.id, hitLimit, hitCount: 0 });
    const loaded = await this.#load().catch((error) => error);
    if (loaded instanceof Error)
      return { status: "killed", failureMessage: loaded.message, killedBy: [], nrOfTests: 0 };
    const { tests, run } = loaded;
    const times = JSON.parse(readFileSync("times.json", "utf8"));
    const recency = ({ id }) => Math.max((this.#killedAt.get(id) ?? -Infinity) - this.#kills, -20);
    const chosen = (testFilter?.map((id) => tests[id]) ?? [...tests]).sort(
      (a, b) =>
        (times[a.id] > 100) - (times[b.id] > 100) || recency(b) - recency(a) || times[a.id] - times[b.id],
    );
    for (const [index, test] of chosen.entries()) {
      const failureMessage = await run(test, 1000 + 5 * times[test.id]);
      if (failureMessage === undefined) continue;
      // If it fails without the mutant too, an earlier one has spoilt this process. Stryker tries again in a new one.
      Object.assign(this.#state, { activeMutant: undefined, hitCount: undefined, hitLimit: undefined });
      if (!isStatic && (await run(test, 5000 + 5 * times[test.id])) !== undefined) process.exit(1);
      this.#killedAt.set(test.id, this.#kills++);
      return { status: "killed", failureMessage, killedBy: [test.id], nrOfTests: index + 1 };
    }
    return { status: "survived", nrOfTests: chosen.length };
  }
}

export const strykerPlugins = [declareClassPlugin(PluginKind.TestRunner, "in-process", Runner)];
