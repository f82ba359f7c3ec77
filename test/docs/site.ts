import { readdirSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { openBrowser } from "../support/browser.js";
import { ROOT } from "../support/run.js";

export const SITE = join(ROOT, "site");
export const PAGES = readdirSync(SITE, { recursive: true }).filter((path) => path.endsWith(".html"));
export const SCREENS = [
  ["a laptop", 1280],
  ["a phone", 375],
];
export const urlOf = (path) => pathToFileURL(join(SITE, path)).href;

export async function openPage(path, width = 1280) {
  const page = await (await openBrowser()).newPage({ viewport: { width, height: 768 } });
  await page.goto(urlOf(path));
  return page;
}
