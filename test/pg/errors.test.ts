import { expect, test } from "vitest";
import { PoolError } from "../../src/index.js";
import { connectTimeoutError, fromGet, isRefusal } from "../../src/pg/errors.js";

test("a connect's timeout has a cause only if there is one", () => {
  const cause = new Error("timeout expired");
  expect(["cause" in connectTimeoutError(), connectTimeoutError(cause).cause]).toEqual([false, cause]);
});

test("an error whose code is no string is no refusal", () => {
  expect([{ code: 28 }, {}, undefined, { code: "28000" }].map(isRefusal)).toEqual([
    false,
    false,
    false,
    true,
  ]);
});

test("a caller's copy of a hidden error has its name and stack, which pg may then rewrite", () => {
  const cause = new Error("refused");
  Object.defineProperty(cause, "name", { value: "AuthError" });
  const copy = fromGet(new PoolError("POOL_TIMEOUT", "late", { cause }), true, () => false);
  const open = { configurable: true, writable: true };
  expect(Object.getOwnPropertyDescriptors(copy)).toMatchObject({
    name: { value: "AuthError", ...open },
    stack: { value: cause.stack, ...open },
  });
});
