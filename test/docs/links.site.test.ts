// The links between the guides and the reference, in a real browser.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { openPage, PAGES, urlOf } from "./site.js";

const linksOf = (page) =>
  page.$$eval(".col-content a[href]", (all) =>
    all.map(({ textContent, href }) => [textContent, href.split("/site/").at(-1)]),
  );

test.each([
  ["In_production", "loanTimeout", "interfaces/pools-ts.CreatePoolOptions.html#loantimeout"],
  ["In_production", "loanSignal", "interfaces/pools-ts.GetOptions.html#loansignal"],
  ["In_production", "evict(resource)", "classes/pools-ts.ResourcePool.html#evict"],
  ["Many_tenants,_one_budget", "rekey", "interfaces/pools-ts.KeyedPoolOptions.html#rekey"],
  ["Transactions_and_ids", "get", "classes/pools-ts.Numbered.html#get"],
  ["PostgreSQL", "Pool", "classes/pools-ts_pg.Pool.html"],
  ["Porting_from_Go", "new ResourcePool(factory, options)", "classes/pools-ts.ResourcePool.html"],
  ["Porting_from_Go", "new IDPool({ first: initValue + 1 })", "classes/pools-ts.IDPool.html"],
  ["Porting_from_Go", "SetCapacity", "classes/pools-ts_go.ResourcePool.html#setcapacity"],
  ["Events", "rekey", "interfaces/pools-ts.KeyedPoolOptions.html#rekey"],
  ["Recipes", "draining", "interfaces/pools-ts_health.ReadyOptions.html#draining"],
  ["MySQL", "rollbackOnRelease: true", "interfaces/pools-ts_mysql2.PoolOptions.html#rollbackonrelease"],
  ["Errors", "pool.close()", "classes/pools-ts.ResourcePool.html#close"],
  ["Options", "close", "interfaces/pools-ts.CreatePoolOptions.html#close"],
  ["Events", "close", undefined],
  ["In_production", "close()", undefined],
  ["Porting_from_Go", "Close", undefined],
  ["Patterns", "default", undefined],
  ["Events", "put(resource)", undefined],
  ["In_production", "signal", undefined],
  ["From_generic-pool_and_tarn", "release(resource)", undefined],
])("in %s, %s leads to %s", async (guide, name, url) => {
  const page = await openPage(`documents/${guide}.html`);
  expect(await page.locator("code").allTextContents()).toContain(name);
  expect((await linksOf(page)).find(([text]) => text === name)?.[1]).toBe(url);
});

test.each(["ResourcePoolOptions", "CreatePoolOptions", "KeyedPoolOptions", "GetOptions"])(
  "the loanTimeout of %s leads to its guide",
  async (name) => {
    const page = await openPage(`interfaces/pools-ts.${name}.html`);
    await page.click(".tsd-member:has(#loantimeout) a[href*=documents]");
    expect(await page.textContent("h2:target")).toBe("End a loan that hangs");
  },
);

test("every link within the site leads to a page and an anchor that are there", async () => {
  const page = await openPage("index.html");
  const targets = new Set();
  for (const path of PAGES) {
    await page.goto(urlOf(path));
    for (const [, url] of await linksOf(page)) if (!url.startsWith("http")) targets.add(url);
  }
  const isBroken = (url) => {
    const { hash, pathname } = new URL(url, urlOf("index.html"));
    const html = readFileSync(decodeURIComponent(pathname), "utf8");
    return hash !== "" && !html.includes(`id="${decodeURIComponent(hash.slice(1))}"`);
  };
  expect([targets.size > 500, [...targets].filter(isBroken)]).toEqual([true, []]);
});

test.each([
  ["Health_and_metrics", "readyHandler", "functions/pools-ts_health.readyHandler.html"],
  ["Health_and_metrics", "instrument", "functions/pools-ts_otel.instrument.html"],
  ["PostgreSQL", "Pool", "classes/pools-ts_pg.Pool.html"],
])("in a snippet of %s, a click on %s leads to its entry", async (guide, name, url) => {
  const page = await openPage(`documents/${guide}.html`);
  await Promise.all([page.waitForURL(urlOf(url)), page.click(`pre a:has(:text-is("${name}")) >> nth=0`)]);
  expect(await page.textContent("h1")).toContain(name);
});
