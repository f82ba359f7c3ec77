// Processes that take turns. A shared machine changes speed within a second, so rivals that run in
// alternate slices of a few milliseconds compare far better than those that run one after the other.
import { spawn } from "node:child_process";
import { readSync, writeSync } from "node:fs";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

const CHILD = fileURLToPath(new URL("child.js", import.meta.url));
export const LIMIT_MS = 30_000;

/** In a child: blocks until its rivals have each had a turn. */
export function passTurn() {
  writeSync(1, "\n");
  readSync(0, Buffer.alloc(1));
}

/** Each `next()` is one turn of a child. Returns its result, or `null` if it outlived the limit. */
async function* turnsOf(measure, args) {
  const argv = ["--expose-gc", "--max-old-space-size=2048", CHILD, measure, JSON.stringify(args)];
  const child = spawn(process.execPath, argv, { stdio: ["pipe", "pipe", "inherit"] });
  const closed = new Promise((resolve) => child.on("close", resolve));
  const limit = () => setTimeout(() => child.kill("SIGKILL"), LIMIT_MS);
  let timer = limit();
  let result = null;
  for await (const line of createInterface({ input: child.stdout })) {
    if (line !== "") {
      result = JSON.parse(line);
      continue;
    }
    clearTimeout(timer);
    yield;
    timer = limit();
    child.stdin.write(".");
  }
  await closed;
  clearTimeout(timer);
  if (result === null && !child.killed) throw new Error(`${measure} failed for ${JSON.stringify(args)}`);
  return result;
}

/** Runs a child for each of `cases`, one at a time and in turns, and returns their results. */
export async function takeTurns(measure, cases, onDone) {
  const running = new Map(cases.map((args, index) => [index, turnsOf(measure, args)]));
  const results = [];
  while (running.size > 0) {
    for (const [index, turns] of running) {
      const { done, value } = await turns.next();
      if (!done) continue;
      running.delete(index);
      results[index] = value;
      onDone(value);
    }
  }
  return results;
}
