// The defaults that the site shows, against the settings that each pool runs on.
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test, vi } from "vitest";
import { OPTIONS } from "../../src/core/index.js";
import { Parts } from "../../src/core/parts.js";
import { createPool, KeyedPool, ResourcePool } from "../../src/index.js";
import { Pool } from "../../src/pg/index.js";
import { OwnClientPolicy } from "../../src/pg/own-client-policy.js";
import { hang } from "../support/async.js";
import { openBrowser } from "../support/browser.js";
import { ROOT } from "../support/run.js";

const PG = {
  max: 7,
  min: 2,
  maxUses: 9,
  idleTimeoutMillis: 1234,
  maxLifetimeSeconds: 99,
  connectionTimeoutMillis: 4321,
};

const POOLS = {
  "new ResourcePool": (options) => new ResourcePool(hang, { capacity: 3, ...options }),
  createPool: (options) => createPool(hang, options),
  KeyedPool: (options) => new KeyedPool(hang, options),
  pg: (pool, config) => new Pool({ ...PG, ...config, pool }).native,
};

/** Closing a pool, or calling for a key, has its parts look at it. */
function partsOf(pool) {
  const changed = vi.spyOn(Parts.prototype, "changed");
  if (pool instanceof KeyedPool) pool.get("key", { timeout: 1 }).catch(() => {});
  else pool.close();
  const [parts] = changed.mock.contexts;
  changed.mockRestore();
  return parts;
}

/** Whether the pool takes no such option. pg ignores it, with a warning. */
function refuses(kind, option) {
  const warn = vi.spyOn(process, "emitWarning").mockImplementation((text) => {
    throw new Error(text);
  });
  try {
    POOLS[kind]({ [option]: undefined });
    return false;
  } catch (error) {
    return /unknown option|is not an option/.test(error.message);
  } finally {
    warn.mockRestore();
  }
}

/** What the pool runs on, in the words of the table. */
function trueDefault(kind, option) {
  if (refuses(kind, option)) return kind === "pg" ? "ignored" : "refused";
  // These two follow other settings of pg, and are given for its defaults.
  const config = { createBackoff: { connectionTimeoutMillis: 0 }, maxFailures: { maxLifetimeSeconds: 0 } };
  const pool = POOLS[kind]({}, config[option]);
  const { state, policy } = partsOf(pool);
  const { settings } = state;
  const number = (value) => (value === Infinity ? "Infinity" : value.toLocaleString("en-US"));
  const special = {
    capacity: () => (kind === "new ResourcePool" ? "required" : undefined),
    maxCap: () => settings.maxCap === settings.capacity && "capacity",
    capacityPerKey: () => settings.capacity === pool.stats().maxCap && "capacity",
    creation: () => `"${policy instanceof OwnClientPolicy ? "caller" : settings.creation}"`,
    reuse: () => (settings.lifo ? '"lifo"' : '"fifo"'),
    statsFormat: () => (settings.extendedStats ? '"extended"' : '"original"'),
    lifetimeJitter: () =>
      settings.lifetimeJitter > 0 && settings.lifetimeJitter === settings.maxLifetime / 10
        ? "10% of the lifetime"
        : undefined,
    createBackoff: () =>
      settings.backoff ? `${number(settings.backoff.initial)} to ${number(settings.backoff.max)}` : "none",
    maxFailures: () => (settings.maxFailures === Infinity ? "0" : undefined),
  }[option]?.();
  const value = settings[option];
  if (special !== undefined) return special;
  // The drop-in's own close and retryCreate run the ones that it is given.
  if (value === undefined || (kind === "pg" && typeof value === "function")) return "none";
  const setting = Object.keys(PG).find((name) => PG[name] * (name.endsWith("Seconds") ? 1000 : 1) === value);
  return kind === "pg" && setting !== undefined ? setting : number(value);
}

async function open(path) {
  const page = await (await openBrowser()).newPage();
  await page.goto(pathToFileURL(join(ROOT, "site", path)).href);
  return page;
}

test("the page of options has each, with its true default in each pool", async () => {
  const page = await open("documents/Options.html");
  const [[, ...kinds], ...rows] = await page.$$eval("tr", (all) =>
    all.map((row) => [...row.cells].map((cell) => cell.textContent)),
  );
  const shown = Object.fromEntries(
    rows.flatMap(([names, ...cells]) => names.split(", ").map((name) => [name, cells])),
  );
  const options = [...OPTIONS, "capacityPerKey", "rekey"];
  expect(kinds).toEqual(Object.keys(POOLS));
  expect(shown).toEqual(
    Object.fromEntries(options.map((name) => [name, kinds.map((kind) => trueDefault(kind, name))])),
  );
});

test.each([
  ["ResourcePoolOptions", ["new ResourcePool"]],
  ["CreatePoolOptions", ["createPool", "pg"]],
  ["KeyedPoolOptions", ["KeyedPool"]],
])("each comment of %s, which an editor shows too, is true of %j", async (name, kinds) => {
  const page = await open(`interfaces/pools-ts.${name}.html`);
  const members = await page.$$eval(".tsd-member", (all) =>
    all.map((it) => [
      it.querySelector("h3 > span").textContent,
      it.querySelector(".tsd-tag-defaultValue > :not(h4)")?.textContent.trim() ?? "required",
    ]),
  );
  expect(members.length).toBeGreaterThan(25);
  for (const kind of kinds) {
    // Such as: 0 in new ResourcePool and pg; 10,000 in createPool and KeyedPool.
    const forKind = (text) =>
      text
        .split("; ")
        .map((clause) => clause.split(" in "))
        .find(([, where = kind]) => where.split(/, | and /).includes(kind))?.[0];
    expect(members.map(([option, text]) => [option, forKind(text)])).toEqual(
      members.map(([option]) => [option, trueDefault(kind, option)]),
    );
  }
});
