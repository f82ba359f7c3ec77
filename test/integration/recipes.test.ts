// Runs the code of docs/recipes.md as it stands there, against the real components.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { transformSync } from "esbuild";
import mysql from "mysql2/promise";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { findProgram } from "../support/find-program.js";
import { ROOT } from "../support/run.js";
import { eventually } from "./outages.js";
import { times } from "./pg-fixture.js";
import { startMariaDB } from "./servers.js";

const FOLDER = join(ROOT, "temp/recipes");
const failureOf = (call) => call.then(expect.unreachable, (error) => error);

const WORKER = `
  import { parentPort, threadId, workerData } from "node:worker_threads";
  let current = workerData;
  parentPort.on("message", ({ task, settings }) => {
    if (task === undefined) return void (current = settings);
    if (task === "exit") process.exit(1);
    if (task === "throw") throw new Error("crashed");
    while (task === "hang");
    setTimeout(() => parentPort.postMessage({ threadId, settings: current }), task);
  });
`;

const SERVICE = `
  import { createServer } from "node:http";
  import { stopOnSigterm } from "./shutdown.mjs";
  import { pool, run } from "./workers.mjs";
  const server = createServer(async ({ url }, response) => {
    console.log("request");
    if (url === "/late") await new Promise((resolve) => setTimeout(resolve, 300));
    response.end(await run(url === "/hang" ? "hang" : 200).then(() => "done", ({ code }) => code));
  }).listen(0, "127.0.0.1", () => console.log(server.address().port));
  stopOnSigterm(server, pool, 3000);
`;

beforeAll(() => {
  mkdirSync(FOLDER, { recursive: true });
  const page = readFileSync(join(ROOT, "docs/recipes.md"), "utf8");
  for (const [, name, source] of page.matchAll(/^```ts\n\/\/ (\w+)\.ts\n([^]*?)^```/gm)) {
    writeFileSync(join(FOLDER, `${name}.mjs`), transformSync(source, { loader: "ts" }).code);
  }
  writeFileSync(join(FOLDER, "worker.mjs"), WORKER);
  writeFileSync(join(FOLDER, "service.mjs"), SERVICE);
});

describe("mysql2", () => {
  let server, recipe;
  const asAdmin = async (sql) => {
    const admin = await mysql.createConnection(server.params);
    return (await admin.query(sql).finally(() => admin.end()))[0];
  };
  const idOf = () =>
    recipe.pool.use(async (db) => (await db.query("select connection_id() as id, sleep(0.002)"))[0][0].id);

  beforeAll(async () => {
    server = await startMariaDB();
    process.env.DATABASE_URL = `mysql://root@127.0.0.1:${server.params.port}/test`;
    recipe = await import(join(FOLDER, "mysql.mjs"));
    await asAdmin("create table writes (id int primary key)");
  });
  afterAll(async () => {
    await recipe?.pool.close();
    await server?.remove();
  });

  test("a connection that is killed in mid-query fails that query alone", async () => {
    for (const db of await times(5, () => recipe.pool.get())) recipe.pool.put(db);
    const victim = await idOf();
    const killed = failureOf(recipe.pool.use((db) => db.query("select sleep(20)")));
    await asAdmin(`kill ${victim}`);
    await killed;
    for (let call = 0; call < 100; call++) expect(await idOf()).not.toBe(victim);
  });

  test("callers wait out a restart", async () => {
    await idOf();
    await server.stop();
    await eventually(() => expect(recipe.pool.stats().active).toBe(0));
    const calls = times(20, idOf);
    await server.start();
    expect(await calls).toHaveLength(20);
  });

  test("a transaction whose callback throws does not reach the next borrower", async () => {
    const bug = new Error("bug");
    const insert = (id) => (db) => db.query("insert into writes values (?)", [id]);
    expect(await failureOf(recipe.transaction((db) => insert(1)(db).then(() => Promise.reject(bug))))).toBe(
      bug,
    );
    expect((await recipe.pool.use((db) => db.query("select @@in_transaction as open")))[0]).toEqual([
      { open: 0 },
    ]);
    await failureOf(recipe.transaction((db) => insert(2)(db).then(() => db.query("kill connection_id()"))));
    await recipe.transaction(insert(3));
    expect(await asAdmin("select id from writes")).toEqual([{ id: 3 }]);
  });

  test("a query that hangs gives up its slot", async () => {
    const error = await failureOf(
      recipe.pool.use((db) => db.query("select sleep(20)"), { loanTimeout: 100 }),
    );
    expect([error.code, recipe.pool.available]).toEqual(["POOL_LOAN_TIMEOUT", 10]);
  });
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

test("on SIGTERM, requests finish or are refused, and the process ends although a task hangs", async () => {
  const service = spawn(process.execPath, [join(FOLDER, "service.mjs")], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  onTestFinished(() => void service.kill("SIGKILL"));
  const exited = once(service, "exit");
  const port = Number((await once(service.stdout, "data"))[0]);
  let log = "";
  service.stdout.on("data", (chunk) => (log += chunk));
  const answers = ["quick", "late", "hang"].map((path) =>
    fetch(`http://127.0.0.1:${port}/${path}`).then((it) => it.text()),
  );
  await eventually(() => expect(log).toBe("request\n".repeat(3)));
  service.kill("SIGTERM");
  expect([await Promise.all(answers), await exited]).toEqual([
    ["done", "done", "POOL_CLOSED"],
    [0, null],
  ]);
});
