import { describe, expect, test, vi } from "vitest";
import { AsyncLocalStorage } from "node:async_hooks";
import { promisesKeepContext } from "../../src/internal/caller-context.js";

const storage = new AsyncLocalStorage();

describe.each([
  ["as this runtime is", undefined],
  ["where only then() carries a context", "--experimental-async-context-frame"],
])("%s", (_, flag) => {
  async function load() {
    vi.resetModules();
    vi.stubEnv("NODE_OPTIONS", flag);
    return import("../../src/index.js").finally(() => vi.unstubAllEnvs());
  }

  test.each(["ResourcePool", "RoundRobin"])(
    "the factory of a %s runs in its waiter's context",
    async (name) => {
      const pools = await load();
      const factory = () => ({ madeFor: storage.getStore(), close() {} });
      const pool =
        name === "RoundRobin" ? new pools.RoundRobin(1) : new pools.ResourcePool(factory, { capacity: 1 });
      pool.open?.(factory);
      await pool.get();
      const controller = new AbortController();
      const waiting = [storage.run("waiter", () => pool.get()), pool.get({ signal: controller.signal })];
      storage.run("returner", () => pool.put(null));
      expect((await waiting[0]).madeFor).toBe("waiter");
      controller.abort("gone");
      await expect(waiting[1]).rejects.toBe("gone");
    },
  );

  test("so do use's callback, and a factory that replaces a failed resource", async () => {
    const { ResourcePool } = await load();
    const factory = () => ({ madeFor: storage.getStore(), close: async () => {} });
    const pool = new ResourcePool(factory, { capacity: 1, validate: async () => false });
    const use = (name) => storage.run(name, () => pool.use(({ madeFor }) => [madeFor, storage.getStore()]));
    expect(await Promise.all(["a", "b"].map(use))).toEqual([
      ["a", "a"],
      ["b", "b"],
    ]);
  });
});

test.each([
  [{ versions: { v8: "11.3.244.8-node.23" } }, true],
  [{ versions: { v8: "12.4.254.21-node.33" } }, true],
  [{ versions: { v8: "13.6.233.11.1-node.17" } }, false],
  [{ versions: { v8: "12.4.254.21-electron.0" } }, false],
  [{ versions: { v8: "12.4.254.14-node.12", bun: "1.1.0" } }, false],
  [{ versions: { v8: "12.4.254.14-node.12", deno: "2.0.0" } }, false],
  [{ versions: { v8: "12.4.254.21-node.33" }, execArgv: ["--experimental-async-context-frame"] }, false],
  [{ versions: { v8: "12.4.254.21-node.33" }, execArgv: ["--experimental-config-file=a"] }, false],
  [{}, false],
  [undefined, false],
])("on %j, that promises keep their context is %s", (host, expected) => {
  expect(promisesKeepContext(host)).toBe(expected);
});
