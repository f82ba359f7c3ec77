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
  ["Patterns", "default", undefined],
  ["Events", "put", undefined],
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
