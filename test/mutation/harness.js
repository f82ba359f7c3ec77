// Stands in for "vitest" in the mutation run. `expect` and `vi` are Vitest's own; tests are only collected here.
globalThis.__vitest_worker__ = {
  config: { fakeTimers: { loopLimit: 10_000, shouldClearNativeTimers: true }, expect: {} },
  ctx: {},
};
export const { expect, vi } = await import("vitest");
// Each module is loaded once, so a test that asks for a new copy in another environment runs on the old.
vi.resetModules = vi.stubEnv = vi.unstubAllEnvs = () => vi;

const { setTimeout, clearTimeout } = globalThis;

export const tests = [];
let scope = { names: [], before: [], after: [] };
let cleanUps = [];

export const beforeEach = (hook) => scope.before.push(hook);
export const afterEach = (hook) => scope.after.push(hook);
export const onTestFinished = (hook) => cleanUps.push(hook);

export function describe(name, body) {
  const outer = scope;
  scope = { names: [...outer.names, name], before: [], after: [], outer };
  const leave = () => (scope = outer);
  return body()?.then?.(leave) ?? leave();
}

export function test(name, body) {
  tests.push({ id: String(tests.length), name: [...scope.names, name, tests.length].join(" "), body, scope });
}

for (const define of [describe, test]) {
  define.each = (rows) => (name, body) => {
    const spreads = rows.every(Array.isArray);
    for (const row of rows) define(name, () => (spreads ? body(...row) : body(row)));
  };
}

/** Resolves to what made the test fail, if anything did. */
export async function run({ body, scope }, timeout) {
  const scopes = [];
  for (let next = scope; next !== undefined; next = next.outer) scopes.unshift(next);
  const failures = [];
  const fail = (error) => failures.push(String(error?.message ?? error));
  const within = (work) =>
    new Promise((resolve, reject) => {
      const timer = setTimeout(() => reject(new Error("timed out")), timeout);
      (async () => work())()
        .then(resolve, reject)
        .finally(() => clearTimeout(timer));
    }).catch(fail);
  cleanUps = [];
  process.on("uncaughtException", fail).on("unhandledRejection", fail);
  for (const hook of scopes.flatMap(({ before }) => before)) await within(hook);
  await within(() => body({ onTestFinished }));
  for (const hook of [...scopes.flatMap(({ after }) => after), ...cleanUps]) await within(hook);
  vi.restoreAllMocks().useRealTimers();
  await new Promise(setImmediate);
  process.off("uncaughtException", fail).off("unhandledRejection", fail);
  return failures[0];
}
