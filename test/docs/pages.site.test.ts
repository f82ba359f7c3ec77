// The generated site, in a real browser.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { openPage, PAGES, SCREENS, SITE, urlOf } from "./site.js";

describe.each(SCREENS)("on %s", (_, width) => {
  const open = (path) => openPage(path, width);

  test("a picture's labels are at least 11 px high", async () => {
    for (const path of ["documents/In_production.html", "documents/Performance.html"]) {
      const page = await open(path);
      const [file, scale] = await page.$eval(".tsd-typography img", (it) => [
        it.getAttribute("src"),
        it.width / it.naturalWidth,
      ]);
      const sizes = readFileSync(join(SITE, "documents", file), "utf8").match(/(?<=font-size=")\d+/g);
      expect(Math.min(...sizes) * scale, path).toBeGreaterThanOrEqual(11);
    }
  });

  test("the table of options shows every link that it has", async () => {
    const page = await open("documents/Options.html");
    const links = await page.$$eval("table a", (all) =>
      all.map((it) => [it.textContent, it.checkVisibility()]),
    );
    expect(links.map(([name]) => name)).toEqual(
      expect.arrayContaining(["createPool", "loanTimeout", "rekey"]),
    );
    expect(links.filter(([, isShown]) => !isShown)).toEqual([]);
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
      const scrolls = await page.$$eval(width > 1000 ? "pre > code, table" : "table", (all) =>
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
  expect(contentOf("documents/In_production.html")).toContain("functions/pools-ts.createPool.html");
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

test.each([
  ["CreatePoolOptions", "60,000 in createPool"],
  ["KeyedPoolOptions", "60,000 in createPool and KeyedPool"],
  ["ResourcePoolOptions", "0 in new ResourcePool"],
])("%s begins with capacity, and gives its own pool's default first", async (name, idleTimeout) => {
  const page = await openPage(`interfaces/pools-ts.${name}.html`);
  const firsts = [".tsd-index-link", ".tsd-member h3 > span"].map((it) =>
    page.locator(it).first().textContent(),
  );
  expect(await Promise.all(firsts)).toEqual([expect.stringMatching(/^capacity\??$/), "capacity"]);
  const shown = await page.textContent(".tsd-member:has(#idletimeout) .tsd-tag-defaultValue > p");
  expect(shown.slice(0, idleTimeout.length)).toBe(idleTimeout);
  expect(await page.textContent(".col-content")).not.toContain("Inherited from");
});

test.each(["getoutdated", "getidle"])("Go's Numbered has an example of %s", async (id) => {
  const page = await openPage("classes/pools-ts_go.Numbered.html");
  expect(await page.locator(`.tsd-member:has(h3#${id}) .tsd-tag-example pre`).count()).toBe(1);
});

test("every function and class has an example", () => {
  const pages = PAGES.filter((path) => /^(classes|functions)/.test(path));
  expect(pages).toContain("functions/pools-ts_go.context.WithTimeout.html");
  expect(pages.filter((path) => !contentOf(path).includes("tsd-tag-example"))).toEqual([]);
});

test("a function's first overload is the usual one, with the example", async () => {
  const page = await openPage("index.html");
  for (const path of PAGES.filter((it) => it.startsWith("functions"))) {
    await page.goto(urlOf(path));
    expect(await page.locator(".tsd-signatures > li").first().locator(".tsd-tag-example").count(), path).toBe(
      1,
    );
  }
  await page.goto(urlOf("functions/pools-ts.createPool.html"));
  expect(await page.locator(".tsd-signature").first().textContent()).toContain("options?:");
});

test.each([1280, 1366, 1440])("at %i px the menus show whole names", async (width) => {
  const page = await openPage("interfaces/pools-ts.ResourcePoolOptions.html", width);
  await page.waitForSelector("#tsd-nav-container details");
  await page.$$eval(".site-menu details", (all) => all.forEach((it) => (it.open = true)));
  const hidden = await page.$$eval(".site-menu, .page-menu", (menus) =>
    menus.flatMap((menu) => {
      const edge = menu.getBoundingClientRect().left + menu.clientWidth + 1;
      const names = [...menu.querySelectorAll("a span, summary span")];
      return names
        .filter((it) => it.getBoundingClientRect().right > edge || it.scrollWidth > it.clientWidth + 1)
        .map((it) => it.textContent);
    }),
  );
  expect([(await page.locator(".site-menu a").count()) > 100, hidden]).toEqual([true, []]);
});

test.each([375, 667, 844, 932, 1024, 1180, 1200, 1440])(
  "at %i px each table of the guides fits, and no Copy button covers code",
  async (width) => {
    const page = await openPage("index.html", width);
    for (const path of PAGES.filter((it) => /^(index|documents)/.test(it))) {
      await page.goto(urlOf(path));
      const tables = await page.$$eval(
        "table",
        (all) => all.filter((it) => it.scrollWidth > it.clientWidth).length,
      );
      const covered = await page.$$eval(
        "pre",
        (all) =>
          all.filter(
            ({ children: [code, button] }) =>
              button.getBoundingClientRect().bottom > code.getBoundingClientRect().top,
          ).length,
      );
      expect({ path, tables, covered }).toEqual({ path, tables: 0, covered: 0 });
    }
  },
);
