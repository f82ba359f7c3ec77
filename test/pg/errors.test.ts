import { expect, test } from "vitest";
import { PoolError } from "../../src/index.js";
import { connectTimeoutError, fromGet, isTransientFailure } from "../../src/pg/errors.js";

test("a connect's timeout has a cause only if there is one", () => {
  const cause = new Error("timeout expired");
  expect(["cause" in connectTimeoutError(), connectTimeoutError(cause).cause]).toEqual([false, cause]);
});

test.each([
  ...["ECONNREFUSED", "ENOENT", "EAI_AGAIN", "53300", "57P03"].map((code) => [{ code }, true]),
  ...[
    "28P01",
    "3D000",
    "42501",
    "55000",
    "EPROTO",
    "CERT_HAS_EXPIRED",
    "ERR_TLS_CERT_ALTNAME_INVALID",
    53,
  ].map((code) => [{ code }, false]),
  [{ message: "Connection terminated unexpectedly" }, true],
  [{ message: "The server does not support SSL connections" }, false],
  [{ code: "08P01", message: "no more connections allowed (max_client_conn)" }, true],
  [{ code: "08P01", message: "pgbouncer cannot connect to server" }, true],
  [{ code: "08P01", message: "server login has been failing, cached error: connect failed" }, true],
  [
    { code: "08P01", message: "server login has been failing, cached error: password authentication failed" },
    false,
  ],
  [{ code: "08P01", message: "SASL authentication failed" }, false],
  [undefined, false],
])("whether %j may pass: %s", (error, passes) => expect(isTransientFailure(error)).toBe(passes));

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
