import { chromium } from "playwright-core";
import { onTestFinished } from "vitest";
import { findProgram } from "./find-program.js";

/** Debian's Chromium, until the test ends. */
export async function openBrowser() {
  const executablePath = findProgram("chromium", "apt-get install chromium");
  const browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
  onTestFinished(() => browser.close());
  return browser;
}
