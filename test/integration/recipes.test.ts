// Runs the code of docs/recipes.md as it stands there, against the real components.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { Agent, createServer, get } from "node:http";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Module } from "@nestjs/common";
import { NestFactory } from "@nestjs/core";
import { transformSync } from "esbuild";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { findProgram } from "../support/find-program.js";
import { evaluate, node, ROOT } from "../support/run.js";
import { startMariaDB, startPostgres } from "./servers.js";
import { eventually } from "./outages.js";
import { times } from "./pg-fixture.js";

const FOLDER = join(ROOT, "temp/recipes");
const pages = ["recipes", "health-and-metrics"].map((name) =>
  readFileSync(join(ROOT, `docs/${name}.md`), "utf8"),
);
const SOURCES = Object.fromEntries(
  [...pages.join("").matchAll(/^```ts\n\/\/ (\w+)\.ts\n([^]*?)^```/gm)].map((it) => it.slice(1)),
);
const failureOf = (call) => call.then(expect.unreachable, (error) => error);

/** What the user writes, for a worker and for a child. */
const TASK = `
  import { parentPort, threadId } from "node:worker_threads";
  if (process.env.LOAD_FAULT === "throw") throw new Error("broken");
  if (process.env.LOAD_FAULT === "exit") process.exit(3);
  export default (task, settings) => {
    if (task === "exit") process.exit(1);
    if (task === "throw") throw new RangeError("refused");
    if (task === "crash") return new Promise(() => setTimeout(() => { throw new Error("crashed"); }));
    if (task === "function") return () => {};
    if (task === "chatter") (parentPort ? parentPort.postMessage(null) : process.send("noise"));
    if (task === "linger") process.removeAllListeners("disconnect"), setInterval(() => {}, 1000);
    if (task.double) return import("./double.mjs").then(({ double }) => double(task.double));
    while (task === "hang");
    const result = { threadId, settings, pid: process.pid };
    return task > 0 ? new Promise((resolve) => setTimeout(resolve, task, result)) : result;
  };
`;

/** For each recipe, work that takes `ms`, or hangs. */
const WORK = {
  workers: `recipe.run(ms ?? "hang")`,
  children: `recipe.run(ms ?? "hang")`,
  pages: `recipe.pool.use((page) => page.evaluate(ms ? "new Promise((end) => setTimeout(end, " + ms + "))" : "for (;;);"))`,
};

const service = (name) => `
  import { createServer } from "node:http";
  import { readyHandler } from "pools-ts/health";
  import { stopOnSigterm } from "./shutdown.mjs";
  import * as recipe from "./${name}.mjs";
  const work = (ms) => ${WORK[name]};
  await work(1);
  const server = createServer(async ({ url }, response) => {
    if (url === "/ready") return ready({}, response);
    console.log("request");
    if (url === "/late") await new Promise((resolve) => setTimeout(resolve, 300));
    response.end(await work(url === "/hang" ? undefined : url === "/slow" ? 1500 : 200).then(() => "done", ({ code }) => code));
  }).listen(0, "127.0.0.1", () => console.log(server.address().port));
  const draining = stopOnSigterm(server, recipe.pool, ...process.argv.slice(2).map(Number));
  const ready = readyHandler({ pool: recipe.pool }, { draining, timeout: 0 });
`;

async function startService(name, ...times) {
  const file = join(FOLDER, `service-${name}.mjs`);
  writeFileSync(file, service(name));
  const child = spawn(process.execPath, [file, ...times], {
    stdio: ["ignore", "pipe", "inherit"],
    detached: true,
  });
  onTestFinished(() => void child.kill("SIGKILL"));
  // Unlike "exit", this also waits for any grandchild that has the same output.
  const exited = once(child, "close");
  const url = `http://127.0.0.1:${Number((await once(child.stdout, "data"))[0])}`;
  const seen = { log: "" };
  child.stdout.on("data", (chunk) => (seen.log += chunk));
  return { child, exited, url, seen };
}

/** A process and all its descendants. */
const familyOf = (pid) => [
  pid,
  ...(readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").match(/\d+/g) ?? [])
    .map(Number)
    .flatMap(familyOf),
];

const STOPS = {
  "Ctrl-C": (pid) => process.kill(-pid, "SIGINT"),
  "SIGTERM to its group": (pid) => process.kill(-pid, "SIGTERM"),
  "SIGTERM to each process": (pid) => familyOf(pid).forEach((it) => process.kill(it, "SIGTERM")),
};

function testShutdown(name, stops = Object.keys(STOPS)) {
  test.each(stops)("a running request outlasts %s, sent twice", async (how) => {
    const { child, exited, url, seen } = await startService(name, 20_000);
    const answer = fetch(`${url}/slow`).then((it) => it.text());
    await eventually(() => expect(seen.log).toBe("request\n"));
    for (let sent = 0; sent < 2; sent++) await sleep(200).then(() => STOPS[how](child.pid));
    expect([await answer, await exited]).toEqual(["done", [0, null]]);
  });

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
  for (const [name, source] of Object.entries(SOURCES)) {
    const tsconfigRaw = { compilerOptions: { experimentalDecorators: true } };
    writeFileSync(join(FOLDER, `${name}.mjs`), transformSync(source, { loader: "ts", tsconfigRaw }).code);
  }
  for (const name of ["worker.mjs", "child.mjs"]) writeFileSync(join(FOLDER, name), TASK);
  writeFileSync(join(FOLDER, "double.mjs"), "export const double = (n) => 2 * n;");
});

function testTasks(name) {
  test("a task's error and an uncloneable result fail that task alone, and other messages are ignored", async () => {
    const { run } = await import(join(FOLDER, `${name}.mjs`));
    expect(await failureOf(run("throw"))).toEqual(new RangeError("refused"));
    await failureOf(run("function"));
    expect([await run("chatter"), await run({ double: 4 })]).toMatchObject([{ pid: expect.any(Number) }, 8]);
  });

  test("under node --watch, each task gets its own result", async () => {
    const file = join(FOLDER, `watched-${name}.mjs`);
    writeFileSync(
      file,
      `import { pool, run } from "./${name}.mjs";
      console.log((await Promise.all([1, 2, 3, 4, 5, 6].map((double) => run({ double })))).join());
      await pool.close();`,
    );
    const child = spawn(process.execPath, ["--watch", file], { stdio: ["ignore", "pipe", "inherit"] });
    onTestFinished(() => void child.kill());
    let output = "";
    child.stdout.on("data", (chunk) => (output += chunk));
    await eventually(() => expect(output).toMatch(/(Completed|Failed) running/));
    expect(output).toMatch(/^2,4,6,8,10,12\n.*Completed/);
  });
}

async function withLoadFault(fault, work) {
  process.env.LOAD_FAULT = fault;
  await work().finally(() => delete process.env.LOAD_FAULT);
}

describe("workers", () => {
  let recipe;
  beforeAll(async () => void (recipe = await import(join(FOLDER, "workers.mjs"))));
  afterAll(() => recipe.pool.close());

  test.each([
    ["exit", "was ended by evict()", undefined],
    ["crash", "crashed", undefined],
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
    recipe.pool.refresh();
    await withLoadFault(fault, () => expect(recipe.pool.probe()).rejects.toThrow(message));
    await recipe.run(0);
  });

  testTasks("workers");
  testShutdown("workers");
});

describe("children", () => {
  let recipe;
  const isRunning = (pid) => existsSync(`/proc/${pid}`);
  beforeAll(async () => void (recipe = await import(join(FOLDER, "children.mjs"))));
  afterAll(() => recipe.pool.close());

  test("a child that exits as it loads fails probe", async () => {
    await withLoadFault("exit", () => expect(recipe.pool.probe()).rejects.toThrow("the child did not start"));
  });

  test.each([
    ["exit", "POOL_LOAN_EVICTED"],
    ["hang", "POOL_LOAN_TIMEOUT"],
  ])("one that does %s fails its task, and is gone", async (task, code) => {
    const { pid } = await recipe.run(0);
    expect((await failureOf(recipe.run(task, { loanTimeout: 1000 }))).code).toBe(code);
    await eventually(() => expect([isRunning(pid), recipe.pool.available]).toEqual([false, 4]));
  });

  test.each([
    [0, [0, null]],
    ["linger", [null, "SIGKILL"]],
  ])("an idle one whose task was %s ends with %j", async (task, end) => {
    await recipe.run(task);
    const child = await recipe.pool.use((it) => it);
    recipe.pool.refresh();
    expect(await once(child, "exit")).toEqual(end);
  });

  testTasks("children");
  testShutdown("children");
});

describe("pages", () => {
  let recipe;
  const sum = () => recipe.pool.use((page) => page.evaluate("1 + 1"));
  async function pidOf(browser) {
    const { processInfo } = await (await browser.newBrowserCDPSession()).send("SystemInfo.getProcessInfo");
    return processInfo.find(({ type }) => type === "browser").id;
  }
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

  // Chromium ends at a SIGTERM of its own, which is why the manual asks for systemd's KillMode=mixed.
  testShutdown("pages", ["Ctrl-C", "SIGTERM to its group"]);

  test("a browser that hangs is killed, and a new one serves its callers", async () => {
    const browser = await recipe.pool.use((page) => page.context().browser());
    await eventually(() => expect(recipe.pool.stats().active).toBe(0));
    const pid = await pidOf(browser);
    process.kill(pid, "SIGSTOP");
    expect(await times(6, sum)).toEqual(Array(6).fill(2));
    await eventually(() => expect(existsSync(`/proc/${pid}`)).toBe(false));
  });

  test("a browser that dies fails its loans, and one new browser serves the rest", async () => {
    const lease = await recipe.pool.lease();
    process.kill(await pidOf(lease.resource.context().browser()), "SIGKILL");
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

test("during the delay, readiness fails and new requests are served", async () => {
  const { child, exited, url } = await startService("workers", 5000, 3000);
  const statusOf = async (path) => (await fetch(`${url}/${path}`)).status;
  expect(await statusOf("ready")).toBe(200);
  child.kill("SIGTERM");
  await eventually(async () => expect(await statusOf("ready")).toBe(503));
  expect(await (await fetch(`${url}/quick`)).text()).toBe("done");
  expect([await exited, (await failureOf(statusOf("quick"))).cause.code]).toEqual([
    [0, null],
    "ECONNREFUSED",
  ]);
});

test("stopOnSigterm ends a KeyedPool and the drop-ins, with work that hangs", async () => {
  const [postgres, mariadb] = [await startPostgres(), await startMariaDB()];
  onTestFinished(() => Promise.all([postgres.remove(), mariadb.remove()]));
  const program = `import { createServer } from "node:http";
    import { KeyedPool } from "pools-ts";
    import mysql from "pools-ts/mysql2/promise";
    import { Pool } from "pools-ts/pg";
    import { stopOnSigterm } from "./temp/recipes/shutdown.mjs";
    const keyed = new KeyedPool(() => ({ close() {} }), { capacity: 1 });
    const [pg, my] = [new Pool({ connectionString: "${postgres.url}" }), mysql.createPool(${JSON.stringify(mariadb.params)})];
    for (const pool of [keyed, pg.native, my.native]) stopOnSigterm(createServer().listen(0, "127.0.0.1"), pool, 500);
    await Promise.all([pg.query("select 1"), my.query("select 1")]);
    const work = [keyed.use("a", () => new Promise(() => {})), pg.query("select pg_sleep(600)"), my.query("select sleep(600)")];
    setTimeout(() => process.kill(process.pid, "SIGTERM"), 100);
    console.log((await Promise.all(work.map((it) => it.catch(({ code }) => code)))).join());`;
  expect(await evaluate(program)).toBe("POOL_CLOSED,POOL_CLOSED,POOL_CLOSED");
});

test("with the one change that the manual gives, the recipes compile and run as CommonJS", async () => {
  const files = ["workers", "children", "pages", "shutdown"].map((name) => {
    const source = SOURCES[name].replace("import.meta.url", "pathToFileURL(__filename)");
    writeFileSync(join(FOLDER, `${name}.cts`), `import { pathToFileURL } from "node:url";\n${source}`);
    return join(FOLDER, `${name}.cts`);
  });
  const main = `import { createServer } from "node:http";
    import { KeyedPool } from "pools-ts";
    import mysql from "pools-ts/mysql2";
    import { Pool } from "pools-ts/pg";
    import * as children from "./children.cjs";
    import { stopOnSigterm } from "./shutdown.cjs";
    import * as workers from "./workers.cjs";
    const keyed = new KeyedPool((key: string) => ({ key, close() {} }), { capacity: 1 });
    for (const pool of [keyed, workers.pool, new Pool().native, mysql.createPool({}).native]) stopOnSigterm(createServer(), pool);
    for (const { pool, run } of [children, workers]) run({ double: 2 }).then((it) => console.log(it)).then(() => pool.close());`;
  writeFileSync(join(FOLDER, "main.cts"), main);
  const flags = "--ignoreConfig --strict --skipLibCheck --module nodenext --target es2022 --types node".split(
    " ",
  );
  await node(
    "node_modules/typescript/bin/tsc",
    ...flags,
    "--rootDir",
    FOLDER,
    ...files,
    join(FOLDER, "main.cts"),
  );
  expect(await node(join(FOLDER, "main.cjs"))).toBe("4\n4");
});

test("under Fastify a POST is served, and its loan is revoked only if the client leaves", async () => {
  const { app, pool } = await import(join(FOLDER, "gone.mjs"));
  const url = `${await app.listen({ port: 0, host: "127.0.0.1" })}/orders`;
  onTestFinished(() => app.close().then(() => pool.close()));
  const post = (signal) =>
    fetch(url, { method: "POST", body: "{}", headers: { "content-type": "application/json" }, signal });
  const db = await pool.use((it) => it);
  const reasons = [];
  pool.on("destroy", (_, reason) => reasons.push(reason));
  db.save = () => sleep(100, "saved");
  expect([await (await post()).text(), reasons]).toEqual(["saved", []]);

  const client = new AbortController();
  db.save = () => new Promise(() => client.abort());
  await failureOf(post(client.signal));
  await eventually(() => expect(reasons).toEqual(["loanSignal"]));
});

test("under NestJS the readiness handler answers", async () => {
  const { HealthController } = await import(join(FOLDER, "nest.mjs"));
  const AppModule = class {};
  Module({ controllers: [HealthController] })(AppModule);
  const app = await NestFactory.create(AppModule, { logger: false, abortOnError: false });
  onTestFinished(() => app.close());
  await app.listen(0, "127.0.0.1");
  const url = `${await app.getUrl()}/ready`;
  const answers = await Promise.all(["GET", "OPTIONS", "POST"].map((method) => fetch(url, { method })));
  expect([answers.map(({ status }) => status), await answers[0].json()]).toEqual([
    [200, 200, 405],
    { txs: { Size: 0 } },
  ]);
});
