import { spawn } from "node:child_process";
import { once } from "node:events";
import { expect, test } from "vitest";
import { ROOT } from "../support/run.js";

const JOB = `
  import { once } from "node:events";
  import { Runner } from "pools-ts/patterns";
  const runner = new Runner({ timeout: 60_000 });
  runner.add(
    async () => {
      const interrupted = once(process, "SIGINT");
      console.log("started");
      await interrupted;
      console.log("finished");
    },
    () => console.log("a later task"),
  );
  await runner.start().catch((error) => console.log(error.code, process.listenerCount("SIGINT")));
`;

test("a real SIGINT lets the current task finish, and starts no later one", async () => {
  const child = spawn(process.execPath, ["--input-type=module", "--eval", JOB], { cwd: ROOT });
  let output = "";
  child.stdout.on("data", (chunk) => (output += chunk)).once("data", () => child.kill("SIGINT"));
  const [code] = await once(child, "close");
  expect([output, code]).toEqual(["started\nfinished\nRUNNER_INTERRUPT 0\n", 0]);
});
