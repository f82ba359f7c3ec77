import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { play } from "./player.js";

const lines = readFileSync(new URL("recorded.jsonl", import.meta.url), "utf8")
  .trim()
  .split("\n");

test.each(lines.map((line) => JSON.parse(line)))(
  "script %#, on $script.pool, gives what the original gave",
  async ({ script, seen }) => expect(await play(script)).toEqual(seen),
);
