// The generated site, in a real browser.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { openBrowser } from "../support/browser.js";
import { ROOT } from "../support/run.js";

const SITE = join(ROOT, "site");
const PAGES = readdirSync(SITE, { recursive: true }).filter((path) => path.endsWith(".html"));
const urlOf = (path) => pathToFileURL(join(SITE, path)).href;

describe.each([
  ["a laptop", 1280],
  ["a phone", 375],
])("on %s", (_, width) => {
  async function open(path) {
    const page = await (await openBrowser()).newPage({ viewport: { width, height: 768 } });
    await page.goto(urlOf(path));
    return page;
  }

  test("search finds the guides at the right section, and the reference by the names that it shows", async () => {
    const page = await open("classes/pools-ts.Numbered.html");
    const errors = [];
    page.on("pageerror", (error) => errors.push(error));
    await page.click("#tsd-search-trigger");
    for (const [query, title] of [
      ["POOL_TIMEOUT", "Errors › Codes"],
      ["capacityPerKey", "Many tenants, one budget › When one key is in trouble"],
      ["Sequelize", "PostgreSQL › Under an ORM"],
      ["StatsJSON", "Health and metrics › Read StatsJSON"],
      ["StatsJSON()", "pools-ts/go.ResourcePool.StatsJSON"],
      ["idleTimeout", "Options"],
      ["install", "pools-ts › Install"],
      ["Numbered.GetOutdated", "pools-ts/go.Numbered.GetOutdated"],
      [
        "PoolError: ResourcePool.get timed out after 30000 ms (10 in use, 0 creating)",
        "Errors › Handle a failure",
      ],
      ["PoolError: ResourcePool.get timed out", "Errors › Handle a failure"],
    ]) {
      await page.fill("#tsd-search-input", query);
      expect(await page.locator("#tsd-search-results a").allInnerTexts(), query).toContain(title);
    }
    await page.keyboard.press("ArrowDown");
    await Promise.all([page.waitForURL(/Errors\.html#handle-a-failure$/), page.keyboard.press("Enter")]);
    expect([await page.locator("#handle-a-failure").count(), errors]).toEqual([1, []]);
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

  test("no example wraps, no table hides a column, and nothing widens a page", async () => {
    const page = await open("index.html");
    const faults = [];
    for (const path of PAGES) {
      await page.goto(urlOf(path));
      const styles = await page.$$eval("pre", (all) =>
        all.map((pre) => globalThis.getComputedStyle(pre).whiteSpace),
      );
      // No snippet would fit a phone.
      const scrolls = await page.$$eval(width > 1000 ? "pre, table" : "table", (all) =>
        all.some((it) => it.scrollWidth > it.clientWidth),
      );
      if (styles.some((style) => style !== "pre")) faults.push(`${path} wraps`);
      if (scrolls) faults.push(`${path} scrolls sideways`);
      if ((await page.$eval("html", (html) => html.scrollWidth)) > width) faults.push(`${path} is wide`);
    }
    expect(PAGES).toContain("documents/Performance.html");
    expect(faults).toEqual([]);
  });
});

const contentOf = (path) => readFileSync(join(SITE, path), "utf8").split('class="col-sidebar"')[0];

test("each class and function links to a guide, and a guide's first mention of a name to its page", () => {
  const pages = PAGES.filter((path) => /^(classes|functions)/.test(path));
  expect([
    pages.length > 25,
    pages.filter((path) => !contentOf(path).includes('href="../documents/')),
  ]).toEqual([true, []]);
  expect(
    contentOf("documents/In_production.html").match(/functions\/pools-ts\.createPool\.html/g),
  ).toHaveLength(1);
  expect(contentOf("documents/Porting_from_Go.html")).toContain("functions/pools-ts_go.NewResourcePool.html");
  expect(contentOf("documents/Health_and_metrics.html")).toContain("PoolCannotConnect");
});

test("each Go signature that has a duration shows it as one, and says nanoseconds", () => {
  const members = PAGES.filter((path) => /^(classes|functions)\/pools-ts_go/.test(path)).flatMap((path) =>
    contentOf(path)
      .split('<div class="tsd-signature tsd-anchor-link"')
      .slice(1)
      .map((html) => html.replace(/<[^>]*>/g, "").replace(/\s+/g, " ")),
  );
  const timed = members.filter((text) => /(timeout|time|interval|age)(\(\))?: (Duration|number)/i.test(text));
  expect(timed.length).toBeGreaterThan(20);
  expect(
    timed.filter(
      (text) => /(timeout|time|interval|age)(\(\))?: number/i.test(text) || !/nanoseconds/i.test(text),
    ),
  ).toEqual([]);
});
