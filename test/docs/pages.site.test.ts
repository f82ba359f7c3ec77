// The generated site, in a real browser.
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { openBrowser } from "../support/browser.js";
import { ROOT } from "../support/run.js";

describe.each([
  ["a laptop", 1366],
  ["a phone", 375],
])("on %s", (_, width) => {
  async function open(path) {
    const page = await (await openBrowser()).newPage({ viewport: { width, height: 768 } });
    await page.goto(pathToFileURL(join(ROOT, "site", path)).href);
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

  test.each(["classes/pools-ts.ResourcePool.html", "documents/Performance.html"])(
    "in %s no example wraps, and nothing widens the page",
    async (path) => {
      const page = await open(path);
      const styles = await page.$$eval("pre", (all) =>
        all.map((pre) => globalThis.getComputedStyle(pre).whiteSpace),
      );
      expect(styles.filter((style) => style !== "pre")).toEqual([]);
      expect(await page.$eval("html", (html) => html.scrollWidth)).toBeLessThanOrEqual(width);
    },
  );
});
