// Runs the code of docs/recipes.md as it stands there, against the real components.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { Agent, createServer, get } from "node:http";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { transformSync } from "esbuild";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { findProgram } from "../support/find-program.js";
import { ROOT } from "../support/run.js";
import { eventually } from "./outages.js";
import { times } from "./pg-fixture.js";

const FOLDER = join(ROOT, "temp/recipes");
const failureOf = (call) => call.then(expect.unreachable, (error) => error);

const WORKER = `
  import { parentPort, threadId, workerData } from "node:worker_threads";
  if (workerData === "throw") throw new Error("broken");
  if (workerData === "exit") process.exit(3);
  let current = workerData;
  parentPort.on("message", ({ task, settings }) => {
    if (task === undefined) return void (current = settings);
    if (task === "exit") process.exit(1);
    if (task === "throw") throw new Error("crashed");
    while (task === "hang");
    setTimeout(() => parentPort.postMessage({ threadId, settings: current }), task);
  });
`;

const CHILD = `
  if (process.env.CHILD_FAULT === "throw") process.exit(1);
  process.on("message", ({ task }) => {
    if (task === "ignore") process.on("SIGTERM", () => {});
    if (task === "exit") process.exit(1);
    while (task === "hang");
    setTimeout(() => process.send({ pid: process.pid }), Number(task) || 0);
  });
  process.send("ready");
`;

/** For each recipe, work that takes `ms`, or hangs. */
const WORK = {
  workers: `recipe.run(ms ?? "hang")`,
  children: `recipe.run(ms ?? "hang")`,
  pages: `recipe.pool.use((page) => page.evaluate(ms ? "new Promise((end) => setTimeout(end, " + ms + "))" : "for (;;);"))`,
};

const service = (name) => `
  import { createServer } from "node:http";
  import { stopOnSigterm } from "./shutdown.mjs";
  import * as recipe from "./${name}.mjs";
  const work = (ms) => ${WORK[name]};
  await work(1);
  const server = createServer(async ({ url }, response) => {
    console.log("request");
    if (url === "/late") await new Promise((resolve) => setTimeout(resolve, 300));
    response.end(await work(url === "/hang" ? undefined : 200).then(() => "done", ({ code }) => code));
  }).listen(0, "127.0.0.1", () => console.log(server.address().port));
  stopOnSigterm(server, recipe.pool, Number(process.argv[2]));
`;

async function startService(name, grace) {
  const file = join(FOLDER, `service-${name}.mjs`);
  writeFileSync(file, service(name));
  const child = spawn(process.execPath, [file, grace], { stdio: ["ignore", "pipe", "inherit"] });
  onTestFinished(() => void child.kill("SIGKILL"));
  // Unlike "exit", this also waits for any grandchild that has the same output.
  const exited = once(child, "close");
  const url = `http://127.0.0.1:${Number((await once(child.stdout, "data"))[0])}`;
  const seen = { log: "" };
  child.stdout.on("data", (chunk) => (seen.log += chunk));
  return { child, exited, url, seen };
}

function testShutdown(name) {
  test("on SIGTERM, requests finish or are refused, and the process ends although work hangs", async () => {
    const { child, exited, url, seen } = await startService(name, 5000);
    const answers = ["quick", "late", "hang"].map((path) => fetch(`${url}/${path}`).then((it) => it.text()));
    await eventually(() => expect(seen.log).toBe("request\n".repeat(3)));
    child.kill("SIGTERM");
    expect([await Promise.all(answers), await exited]).toEqual([
      ["done", "done", "POOL_CLOSED"],
      [0, null],
    ]);
  });
}

beforeAll(() => {
  mkdirSync(FOLDER, { recursive: true });
  const page = readFileSync(join(ROOT, "docs/recipes.md"), "utf8");
  for (const [, name, source] of page.matchAll(/^```ts\n\/\/ (\w+)\.ts\n([^]*?)^```/gm)) {
    writeFileSync(join(FOLDER, `${name}.mjs`), transformSync(source, { loader: "ts" }).code);
  }
  writeFileSync(join(FOLDER, "worker.mjs"), WORKER);
  writeFileSync(join(FOLDER, "child.mjs"), CHILD);
});

describe("workers", () => {
  let recipe;
  beforeAll(async () => void (recipe = await import(join(FOLDER, "workers.mjs"))));
  afterAll(() => recipe.pool.close());

  test.each([
    ["exit", "was ended by evict()", undefined],
    ["throw", "crashed", undefined],
    ["hang", "loanTimeout of 200 ms", 200],
  ])("a task that makes its worker %s fails, and the next is served", async (task, message, loanTimeout) => {
    await times(5, () => expect(recipe.run(task, { loanTimeout })).rejects.toThrow(message));
    expect(await times(8, () => recipe.run(0))).toHaveLength(8);
    await eventually(() => expect(recipe.pool.available).toBe(4));
  });

  test("busy workers retire after different numbers of tasks", async () => {
    const tasks = new Map();
    await times(4, async () => {
      for (let task = 0; task < 2100; task++) {
        const { threadId } = await recipe.run(0);
        tasks.set(threadId, (tasks.get(threadId) ?? 0) + 1);
      }
    });
    const retired = [...tasks.values()].slice(0, -4);
    expect(Math.max(...retired)).toBeLessThanOrEqual(1000);
    expect(Math.max(...retired) - Math.min(...retired)).toBeGreaterThan(10);
  });

  test("settings reach the idle, the busy, the starting and later workers", async () => {
    recipe.pool.refresh();
    await recipe.run(0);
    const running = times(3, () => recipe.run(50));
    recipe.configure("new");
    await running;
    const now = await times(8, () => recipe.run(50));
    recipe.pool.refresh();
    expect(new Set([...now, await recipe.run(0)].map(({ settings }) => settings))).toEqual(new Set(["new"]));
  });

  test.each([
    ["throw", "broken"],
    ["exit", "exited with 3"],
  ])("a worker that does %s as it loads fails probe", async (fault, message) => {
    recipe.configure(fault);
    recipe.pool.refresh();
    await expect(recipe.pool.probe()).rejects.toThrow(message);
    recipe.configure(undefined);
    await recipe.run(0);
  });

  testShutdown("workers");
});

describe("children", () => {
  let recipe;
  const isRunning = (pid) => existsSync(`/proc/${pid}`);
  beforeAll(async () => void (recipe = await import(join(FOLDER, "children.mjs"))));
  afterAll(() => recipe.pool.close());

  test("a child that exits as it loads fails probe", async () => {
    process.env.CHILD_FAULT = "throw";
    const error = await failureOf(recipe.pool.probe());
    delete process.env.CHILD_FAULT;
    expect(error.message).toBe("the child did not start");
  });

  test.each([
    ["exit", "POOL_LOAN_EVICTED"],
    ["hang", "POOL_LOAN_TIMEOUT"],
  ])("one that ignores SIGTERM and then does %s fails its task, and is gone", async (task, code) => {
    const { pid } = await recipe.run("ignore");
    expect((await failureOf(recipe.run(task, { loanTimeout: 1000 }))).code).toBe(code);
    await eventually(() => expect([isRunning(pid), recipe.pool.available]).toEqual([false, 4]));
  });

  test.each([
    [0, "SIGTERM"],
    ["ignore", "SIGKILL"],
  ])("an idle one whose task was %s ends by %s", async (task, signal) => {
    await recipe.run(task);
    const child = await recipe.pool.use((it) => it);
    recipe.pool.refresh();
    expect(await once(child, "exit")).toEqual([null, signal]);
  });

  testShutdown("children");
});

describe("pages", () => {
  let recipe;
  const sum = () => recipe.pool.use((page) => page.evaluate("1 + 1"));
  beforeAll(async () => {
    process.env.CHROMIUM = findProgram("chromium", "apt-get install chromium");
    recipe = await import(join(FOLDER, "pages.mjs"));
  });
  afterAll(() => recipe.close());

  test("a page that hangs is closed", async () => {
    let hung;
    const call = recipe.pool.use((page) => (hung = page).evaluate("for (;;);"), { loanTimeout: 500 });
    expect([(await failureOf(call)).code, await sum()]).toEqual(["POOL_LOAN_TIMEOUT", 2]);
    await eventually(() => expect([hung.isClosed(), recipe.pool.available]).toEqual([true, 4]));
  });

  test("the next borrower gets no cookie, storage or header of the previous one", async () => {
    const site = createServer(({ headers }, response) =>
      response.end(`${headers["x-secret"]} ${headers.cookie}`),
    );
    await once(site.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => site.close().closeAllConnections());
    const visit = async (page) => {
      await page.goto(`http://127.0.0.1:${site.address().port}`);
      return page.evaluate("document.body.innerText + ' ' + localStorage.secret");
    };
    const first = await recipe.pool.use(async (page) => {
      await page.setExtraHTTPHeaders({ "x-secret": "a" });
      await visit(page).then(() => page.evaluate("document.cookie = 'b'; localStorage.secret = 'c'"));
      return visit(page);
    });
    expect([first, await recipe.pool.use(visit)]).toEqual(["a b c", "undefined undefined undefined"]);
  });

  test("work may close its own page", async () => {
    expect(await recipe.pool.use((page) => page.close().then(() => "done"))).toBe("done");
  });

  testShutdown("pages");

  test("a browser that dies fails its loans, and one new browser serves the rest", async () => {
    const lease = await recipe.pool.lease();
    const session = await lease.resource.context().browser().newBrowserCDPSession();
    const { processInfo } = await session.send("SystemInfo.getProcessInfo");
    process.kill(processInfo.find(({ type }) => type === "browser").id, "SIGKILL");
    await once(lease.signal, "abort");
    await sleep(100);
    const browsers = await times(6, () => recipe.pool.use((page) => page.context().browser()));
    expect([lease.signal.reason.code, new Set(browsers).size, await sum()]).toEqual([
      "POOL_LOAN_EVICTED",
      1,
      2,
    ]);
  });
});

test("a client that keeps its connection busy is told to close it, and is never reset", async () => {
  const { child, exited, url, seen } = await startService("workers", 120_000);
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  const request = () =>
    new Promise((resolve, reject) => {
      get(url, { agent }, (response) => response.resume().on("end", resolve)).on("error", reject);
    });
  const loop = () => request().then(loop);
  const failure = failureOf(loop());
  await eventually(() => expect(seen.log).toContain("request\nrequest"));
  // In the middle of a request.
  await once(child.stdout, "data");
  child.kill("SIGTERM");
  expect([(await failure).code, await exited]).toEqual(["ECONNREFUSED", [0, null]]);
});
