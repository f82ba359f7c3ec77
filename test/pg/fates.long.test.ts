import { expect, test } from "vitest";
import { Pool } from "../../src/pg/index.js";
import { expectCeilings } from "./ceilings.js";
import { fates } from "./fates.js";

test("each write of a drawn program has the fate that it has on pg.Pool", async () =>
  expectCeilings("fates", "long", await fates(3000)));

/** A pool that does something more with each client that is released. */
const planting = (onRelease) =>
  class extends Pool {
    constructor(config) {
      super(config);
      this.on("release", (error, client) => onRelease(client, error, this));
    }
  };
const drop = (client) => client.connection.stream.destroy();

test.each([
  [
    "closes a busy client after 10 s",
    planting((client) => setTimeout(() => client.readyForQuery || drop(client), 10_000)),
  ],
  [
    "closes a transaction that pool.query has begun",
    planting((client) => client.getTransactionStatus() !== "I" && drop(client)),
  ],
  ["cuts a pipeline off at release(true)", planting((client, error) => error && drop(client))],
  [
    "lets the queries finish at release(true)",
    planting(
      (client, error) =>
        error && (client.end = (done) => client.once("drain", done)) && (client.pipeline = true),
    ),
  ],
  [
    "closes a client for a timeout that is over",
    planting((client, _, pool) => {
      client.wasHeld ??= performance.now();
      if (pool.options.query_timeout && !client.readyForQuery && performance.now() - client.wasHeld > 2003)
        drop(client);
    }),
  ],
])("the comparison notices a pool that %s", async (_, Ours) => {
  const failure = await fates(3000, { Ours, endOnFailure: true }).catch((error) => error);
  expect(failure.cause?.message).toMatch(/without a cause/);
});
