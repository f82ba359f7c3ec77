// The generated site, in a real browser.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { openBrowser } from "../support/browser.js";
import { ROOT } from "../support/run.js";

const SITE = join(ROOT, "site");
const urlOf = (path) => pathToFileURL(join(SITE, path)).href;

describe.each([
  ["a laptop", 1366],
  ["a phone", 375],
])("on %s", (_, width) => {
  async function open(path) {
    const page = await (await openBrowser()).newPage({ viewport: { width, height: 768 } });
    await page.goto(urlOf(path));
    return page;
  }

  test("search finds the guides", async () => {
    const page = await open("index.html");
    await page.click("#tsd-search-trigger");
    for (const [query, title] of [
      ["POOL_TIMEOUT", "Errors"],
      ["capacityPerKey", "Many tenants, one budget"],
      ["Sequelize", "PostgreSQL"],
    ]) {
      await page.fill("#tsd-search-input", query);
      const firstFive = async () =>
        (await page.locator("#tsd-search-results a .text").allInnerTexts()).slice(0, 5);
      await expect.poll(firstFive, { timeout: 10_000 }).toContain(title);
    }
  });

  test("a class lists its members by task, and the inherited ones last", async () => {
    const page = await open("classes/pools-ts.ResourcePool.html");
    const [groups, members] = await Promise.all(
      [".tsd-index-section h3", ".tsd-index-link"].map((it) => page.locator(it).allTextContents()),
    );
    expect(groups).toEqual([
      "Constructors",
      "Borrowing",
      "Closing",
      "Managing",
      "Statistics",
      "Inherited from EventEmitter",
    ]);
    expect(members.slice(0, 5)).toEqual(["constructor", "use", "get", "put", "lease"]);
  });

  test("no example wraps, and nothing widens a page", async () => {
    const page = await open("index.html");
    const paths = readdirSync(SITE, { recursive: true }).filter((path) => path.endsWith(".html"));
    const faults = [];
    for (const path of paths) {
      await page.goto(urlOf(path));
      const styles = await page.$$eval("pre", (all) =>
        all.map((pre) => globalThis.getComputedStyle(pre).whiteSpace),
      );
      if (styles.some((style) => style !== "pre")) faults.push(`${path} wraps`);
      if ((await page.$eval("html", (html) => html.scrollWidth)) > width) faults.push(`${path} is wide`);
    }
    expect(paths).toContain("documents/Performance.html");
    expect(faults).toEqual([]);
  });
});
