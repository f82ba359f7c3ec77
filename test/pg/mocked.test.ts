import { afterEach, expect, test, vi } from "vitest";

afterEach(() => vi.doUnmock("pg"));

test.each([
  ["an empty Pool", { Pool: class {} }],
  ["no Pool", {}],
])("beside a mock of pg with %s, new Pool says what to mock", async (_, mock) => {
  vi.resetModules().doMock("pg", () => ({ default: mock }));
  const { Pool } = await import("../../src/pg/index.js");
  expect(() => new Pool()).toThrow('Mock "pools-ts/pg" in place of "pg"');
});
