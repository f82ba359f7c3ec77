// docs/alerts.yml, through Prometheus's own tool.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PrometheusSerializer } from "@opentelemetry/exporter-prometheus";
import { MeterProvider, MetricReader } from "@opentelemetry/sdk-metrics";
import { expect, test } from "vitest";
import { createPool } from "../../src/index.js";
import { instrument } from "../../src/otel/index.js";
import { scratchFolder } from "../support/consumer.js";
import { findProgram } from "../support/find-program.js";
import { ROOT, run } from "../support/run.js";

const RULES = join(ROOT, "docs/alerts.yml");
const folder = scratchFolder();
const promtool = (...args) => run(findProgram("promtool", "it comes with Debian's prometheus"), args);

test("the rules are valid", async () => {
  expect(await promtool("check", "rules", RULES)).toContain("SUCCESS: 4 rules found");
});

test("each fires when the series that a pool exports rise, a refusal once, and none while they stay level", async () => {
  const reader = new MetricReader();
  instrument(
    createPool(() => ({ close() {} })),
    { name: "db", meter: new MeterProvider({ readers: [reader] }).getMeter("test") },
  );
  const series = new PrometheusSerializer()
    .serialize((await reader.collect()).resourceMetrics)
    .match(/^\w+\{.*\}/gm);
  const firing = (values, count) => ({
    interval: "1m",
    input_series: series.map((series) => ({ series, values })),
    promql_expr_test: [
      {
        expr: 'count(count by (alertname) (ALERTS{alertstate="firing"})) or vector(0)',
        eval_time: "15m",
        exp_samples: [{ labels: "{}", value: count }],
      },
      {
        expr: 'count(ALERTS{alertstate="firing", alertname="PoolRefusesCallers"}) or vector(0)',
        eval_time: "15m",
        exp_samples: [{ labels: "{}", value: Math.sign(count) }],
      },
    ],
  });
  const file = join(folder, "tests.yml");
  writeFileSync(
    file,
    JSON.stringify({ rule_files: [RULES], tests: [firing("0+100x20", 4), firing("5+0x20", 0)] }),
  );
  expect(await promtool("test", "rules", file)).toContain("SUCCESS");
});

test("PoolChurns has advice for each reason that makes it fire", () => {
  const [, union] = /type DestroyReason =([^;]+);/.exec(
    readFileSync(join(ROOT, "src/core/config/events.ts"), "utf8"),
  );
  const [, ignored, advice] = /PoolChurns[^]*?reason!~"(.*?)"[^]*?action:([^]*?)- alert/.exec(
    readFileSync(RULES, "utf8"),
  );
  const named = [...ignored.split("|"), ...advice.match(/\w+(?=[,:])/g)];
  expect(named).toEqual(expect.arrayContaining(union.match(/\w+/g)));
});
