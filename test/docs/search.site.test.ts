// The site's search, in a real browser.
import { describe, expect, test } from "vitest";
import { documented, messages } from "./messages.js";
import { openPage, SCREENS } from "./site.js";

async function search(page, query) {
  if (!(await page.isVisible("#tsd-search-input"))) await page.click("#tsd-search-trigger");
  await page.fill("#tsd-search-input", query);
  return page.$$eval("#tsd-search-results a", (all) =>
    all.map(({ href, children: [title, excerpt] }) => ({
      url: href.split("/site/").at(-1),
      title: title.textContent,
      excerpt: excerpt.innerText,
    })),
  );
}

describe.each(SCREENS)("on %s", (_, width) => {
  const open = (path) => openPage(path, width);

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
      expect(await page.locator("#tsd-search-results .title").allInnerTexts(), query).toContain(title);
    }
    await page.keyboard.press("ArrowDown");
    await Promise.all([page.waitForURL(/Errors\.html#handle-a-failure$/), page.keyboard.press("Enter")]);
    expect([await page.locator("#handle-a-failure").count(), errors]).toEqual([1, []]);
  });

  test("after Escape, the search begins afresh", async () => {
    const page = await open("index.html");
    await search(page, "rekey");
    await page.keyboard.press("Escape");
    await page.waitForSelector("#tsd-search-input", { state: "hidden" });
    await page.click("#tsd-search-trigger");
    await page.keyboard.type("warm");
    expect(await page.inputValue("#tsd-search-input")).toBe("warm");
  });

  test("the page scrolls and takes clicks after a result on the same page, and after Back", async () => {
    const page = await open("index.html");
    async function expectUsable(url) {
      await page.waitForURL(url);
      await page.evaluate("scrollTo(0, 0)");
      await page.mouse.move(width / 2, 400);
      await page.mouse.wheel(0, 200);
      await expect.poll(() => page.evaluate("scrollY"), { timeout: 5000 }).toBeGreaterThan(0);
      await page.click("h2 >> nth=0", { timeout: 5000 });
      expect(await page.locator("#tsd-overlay, dialog[open]").count()).toBe(0);
    }
    await search(page, "POOL_TIMEOUT");
    await page.keyboard.press("Enter");
    await expectUsable(/Errors\.html#pool_timeout$/);
    await search(page, "POOL_LOAN_TIMEOUT");
    await page.click("#tsd-search-results a >> nth=0");
    await expectUsable(/#pool_loan_timeout$/);
    await search(page, "POOL_CLOSED");
    await page.keyboard.press("Enter");
    await expectUsable(/#pool_closed$/);
    for (const url of [/#pool_loan_timeout$/, /#pool_timeout$/, /index\.html$/]) {
      await page.goBack();
      await expectUsable(url);
    }
  });
});

const LOG =
  "2031-01-02T03:04:05.678Z ERROR [orders-7c9f6d5b8-x2x4q] request_id=9b1deb4d-3b7d-4bad method=POST path=/api/v2/orders ";

test.each([
  ["alone", (message) => message],
  ["at the end of a log line", (message) => LOG + message],
  ["in a log of JSON", (message) => JSON.stringify({ LOG, message })],
])("every message of the source, %s, leads first to an item of Errors that has it", async (_, asLogged) => {
  const page = await openPage("documents/Errors.html");
  for (const message of messages) {
    const [first] = await search(page, asLogged(message.replaceAll("…", "x1")));
    const item = await page.textContent(`li[id="${first.url.split("Errors.html#")[1]}"]`, { timeout: 1000 });
    const fitting = documented.filter(({ fits }) => fits(message));
    expect(
      fitting.some(({ text }) => item.replace(/\s+/g, " ").includes(text)),
      message,
    ).toBe(true);
  }
});

test.each([
  ["Attempt to Put into a full ResourcePool", "it was put back twice"],
  ["PoolError: ResourcePool is closed", "close() has been called"],
  ["the pool did not lend this resource", "return the very object"],
  ['TypeError: capacity must be an integer from 1 to 1048576 (2^20), got "10"', "pass what it names"],
  ["Runner timed out after 200 ms", "tasks were left undone"],
  ["Release called on client", "keep one release"],
])("pasting %j shows its cure first", async (query, cure) => {
  const [first] = await search(await openPage("index.html"), query);
  expect([first.title.startsWith("Errors"), first.excerpt]).toEqual([true, expect.stringContaining(cure)]);
});

test("an exact name comes first, and every result has an excerpt", async () => {
  const page = await openPage("index.html");
  for (const [query, url] of [
    ["createPool", "functions/pools-ts.createPool.html"],
    ["get", "classes/pools-ts.ResourcePool.html#get"],
    ["pool.get", "classes/pools-ts.ResourcePool.html#get"],
    ["await this.db.use(work)", "classes/pools-ts.ResourcePool.html#use"],
    ["pool.close()", "classes/pools-ts.ResourcePool.html#close"],
    ["setcapacity", "classes/pools-ts.ResourcePool.html#setcapacity"],
    ["SetCapacity", "classes/pools-ts_go.ResourcePool.html#setcapacity"],
    ["keyedpool.get", "classes/pools-ts.KeyedPool.html#get"],
    ["context.Err", "functions/pools-ts_go.context.Err.html"],
    ["put()", "classes/pools-ts.ResourcePool.html#put"],
    ["new ResourcePool", "classes/pools-ts.ResourcePool.html"],
    ["loanTimeout", "interfaces/pools-ts.CreatePoolOptions.html#loantimeout"],
    ["Numbered.GetOutdated", "classes/pools-ts_go.Numbered.html#getoutdated"],
    ["Numbered.getOutdated", "classes/pools-ts.Numbered.html#getoutdated"],
    ["WithTimeout", "functions/pools-ts_go.context.WithTimeout.html"],
  ]) {
    const results = await search(page, query);
    expect(results[0].url, query).toBe(url);
    expect(results.filter(({ excerpt }) => excerpt === "")).toEqual([]);
  }
  const guide = (await search(page, "Sequelize")).find(({ title }) => title.endsWith("Under an ORM"));
  expect(guide.excerpt).toContain("Sequelize cannot take a pool");
});
