import { expect, test } from "vitest";
import { node } from "../support/run.js";

test("the service resizes under load, kills an idle transaction, drains, and ends by itself", async () => {
  const lines = (await node("examples/service/main.js")).split("\n");
  expect(lines).toEqual([
    'health at the start: 200 {"db": {"Capacity": 4, "Available": 4, "MaxCapacity": 8, "WaitCount": 0, "WaitTime": 0, "IdleTimeout": 30000000000}, "txs": {"Size": 0}}',
    expect.stringContaining('resized to 8: 200 {"db": {"Capacity": 8,'),
    expect.stringContaining('resized to 3: 200 {"db": {"Capacity": 3,'),
    expect.stringMatching(/transaction 1 left open: 200 .*"Available": 2,.*"txs": \{"Size": 1\}/),
    expect.stringMatching(/late commit is told: ended at .* \(idle for too long\)/),
    expect.stringContaining('after the drain: 503 {"db": {"Capacity": 0,'),
    "the server ran 2002 statements on at most 8 connections; 0 are left",
  ]);
});
