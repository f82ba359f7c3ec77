import { describe, expect, test, vi } from "vitest";
import { metrics } from "@opentelemetry/api";
import { PrometheusExporter } from "@opentelemetry/exporter-prometheus";
import { MeterProvider, MetricReader } from "@opentelemetry/sdk-metrics";
import * as conventions from "@opentelemetry/semantic-conventions/incubating";
import * as go from "../../src/go/index.js";
import { Pool } from "../../src/pg/index.js";
import { KeyedPool } from "../../src/index.js";
import { instrument } from "../../src/otel/index.js";
import { serve } from "../support/http.js";
import { advance, settle, track, useFakeTimers } from "../support/async.js";
import { borrow, fill, setUp } from "../support/server.js";

useFakeTimers();

const { ATTR_DB_CLIENT_CONNECTION_POOL_NAME: NAME, ATTR_DB_CLIENT_CONNECTION_STATE: STATE } = conventions;
const nameOf = (metric) => conventions[`METRIC_DB_CLIENT_CONNECTION_${metric}`];

function instrumented(options, reader = new MetricReader()) {
  const context = setUp(options);
  const meter = new MeterProvider({ readers: [reader] }).getMeter("test");
  const stop = instrument(context.pool, { name: "orders", meter });
  const collect = async () => (await reader.collect()).resourceMetrics.scopeMetrics[0].metrics;
  const points = async (metric) =>
    (await collect()).find(({ descriptor }) => descriptor.name === nameOf(metric)).dataPoints;
  const values = async (metric) => (await points(metric)).map(({ value }) => value);
  return { ...context, meter, stop, collect, points, values };
}

test("names, kinds and units are those of the published conventions", async () => {
  const { pool, collect } = instrumented();
  await fill(pool, 1);
  const found = (await collect()).map(({ descriptor: { name, type, unit } }) => [name, type, unit]);
  expect(found.sort()).toEqual([
    [nameOf("COUNT"), "OBSERVABLE_UP_DOWN_COUNTER", "{connection}"],
    [nameOf("CREATE_TIME"), "HISTOGRAM", "s"],
    [nameOf("IDLE_MIN"), "OBSERVABLE_UP_DOWN_COUNTER", "{connection}"],
    [nameOf("LIMIT"), "OBSERVABLE_UP_DOWN_COUNTER", "{connection}"],
    [nameOf("MAX"), "OBSERVABLE_UP_DOWN_COUNTER", "{connection}"],
    [nameOf("PENDING_REQUESTS"), "OBSERVABLE_UP_DOWN_COUNTER", "{request}"],
    [nameOf("TIMEOUTS"), "COUNTER", "{timeout}"],
    [nameOf("USE_TIME"), "HISTOGRAM", "s"],
    [nameOf("WAIT_TIME"), "HISTOGRAM", "s"],
    ["pools_ts.create_errors", "COUNTER", "{error}"],
    ["pools_ts.oldest_loan", "OBSERVABLE_GAUGE", "s"],
    ["pools_ts.rejections", "COUNTER", "{request}"],
    ["pools_ts.retired", "COUNTER", "{connection}"],
  ]);
  for (const { descriptor } of await collect()) expect(descriptor.description).not.toBe("");
});

test("the levels and timeouts follow the pool", async () => {
  const { pool, points, values } = instrumented({ capacity: 3, minIdle: 1 });
  await pool.warm();
  await borrow(pool, 2);
  await settle();
  expect(await points("COUNT")).toMatchObject([
    {
      value: 1,
      attributes: { [NAME]: "orders", [STATE]: conventions.DB_CLIENT_CONNECTION_STATE_VALUE_IDLE },
    },
    {
      value: 2,
      attributes: { [NAME]: "orders", [STATE]: conventions.DB_CLIENT_CONNECTION_STATE_VALUE_USED },
    },
  ]);
  expect(await values("TIMEOUTS")).toEqual([0]);
  for (const timeout of [0, 0, 0, 10]) track(pool.get({ timeout }));
  await advance(10);
  const found = [];
  for (const metric of ["MAX", "IDLE_MIN", "PENDING_REQUESTS", "TIMEOUTS"])
    found.push(...(await values(metric)));
  expect(found).toEqual([3, 1, 2, 1]);
});

test("times are in seconds, and a loan ends with put or discard", async () => {
  const { pool, server, values } = instrumented();
  server.slowCreate = true;
  const calls = [pool.get(), pool.get()];
  await advance(250);
  await server.finishCreate(1);
  await advance(500);
  pool.put(await calls[0]);
  await advance(2000);
  pool.discard(await calls[1]);
  expect(await values("CREATE_TIME")).toMatchObject([{ count: 1, sum: 0.25 }]);
  expect(await values("WAIT_TIME")).toMatchObject([{ count: 2, min: 0.25, max: 0.75 }]);
  expect(await values("USE_TIME")).toMatchObject([{ count: 2, min: 0.5, max: 2 }]);
});

test("a return that names no loan, or a later close, adds no use time", async () => {
  const { pool, server, values } = instrumented({ capacity: 3 });
  const [resource] = await borrow(pool, 3);
  for (const returned of [resource, null, server.connection(9)]) pool.put(returned);
  await pool.close();
  expect(await values("USE_TIME")).toMatchObject([{ count: 1 }]);
});

test("stopping removes every listener and the callback", async () => {
  const { pool, stop, collect } = instrumented();
  const stats = vi.spyOn(pool, "stats");
  await collect();
  stop();
  stop();
  await collect();
  expect([pool.eventNames(), stats.mock.calls.length]).toEqual([["destroy"], 1]);
  expect(pool.listenerCount("destroy")).toBe(1);
});

test("a Prometheus scrape shows each pool, with buckets that suit a pool", async () => {
  vi.useRealTimers();
  const exporter = new PrometheusExporter({ preventServerStart: true });
  const { pool, meter } = instrumented({ capacity: 4 }, exporter);
  instrument(setUp({ capacity: 7 }).pool, { name: "reports", meter });
  await pool.get();
  const text = await (
    await fetch(await serve((...args) => exporter.getMetricsRequestHandler(...args)))
  ).text();
  for (const line of [
    /^db_client_connection_max\{db_client_connection_pool_name="orders".*\} 4$/m,
    /^db_client_connection_max\{db_client_connection_pool_name="reports".*\} 7$/m,
    /^db_client_connection_count\{.*"orders",db_client_connection_state="used".*\} 1$/m,
    /^db_client_connection_timeouts_total\{.*\} 0$/m,
    /^db_client_connection_wait_time_bucket\{.*le="0.0001"\} \d$/m,
    /^db_client_connection_wait_time_bucket\{.*le="60"\} 1$/m,
  ]) {
    expect(text).toMatch(line);
  }
});

test("without a meter it reports to the global provider", async ({ onTestFinished }) => {
  const reader = new MetricReader();
  metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
  onTestFinished(() => metrics.disable());
  instrument(setUp().pool, { name: "orders" });
  expect((await reader.collect()).resourceMetrics.scopeMetrics[0].scope.name).toBe("pools-ts");
});

test("bad arguments are refused", () => {
  const { pool } = setUp();
  for (const other of [null, { stats() {} }])
    expect(() => instrument(other, { name: "a" })).toThrow("pool must be a ResourcePool");
  expect(() => instrument(pool, {})).toThrow("name must be a string");
  expect(() => instrument(pool, { name: "a", meter: {} })).toThrow("meter must be an OpenTelemetry Meter");
  expect(() => instrument(pool, { name: "a", prefix: "b" })).toThrow('unknown option "prefix" in options');
});

test("a KeyedPool is reported as one pool, under its own name", async () => {
  const reader = new MetricReader();
  const pool = new KeyedPool(() => ({ close() {} }), { name: "tenants", capacity: 7 });
  instrument(pool, { meter: new MeterProvider({ readers: [reader] }).getMeter("test") });
  for (const key of ["a", "b", "c"]) await pool.use(key, () => {});
  const found = (await reader.collect()).resourceMetrics.scopeMetrics[0].metrics;
  const points = (metric) => found.find(({ descriptor }) => descriptor.name === nameOf(metric)).dataPoints;
  expect(points("LIMIT")).toMatchObject([{ value: 7, attributes: { [NAME]: "tenants" } }]);
  expect(points("COUNT").map(({ value }) => value)).toEqual([3, 0]);
  expect(points("WAIT_TIME")).toMatchObject([{ value: { count: 3 } }]);
});

describe("what the conventions lack", () => {
  function watch(pool, name = "orders") {
    const reader = new MetricReader();
    const stop = instrument(pool, { name, meter: new MeterProvider({ readers: [reader] }).getMeter("test") });
    const series = async (metric, by = NAME) => {
      const { metrics } = (await reader.collect()).resourceMetrics.scopeMetrics[0];
      const { descriptor, dataPoints } = metrics.find(({ descriptor }) => descriptor.name === metric);
      expect([descriptor.description, descriptor.unit]).not.toContain("");
      for (const { attributes } of dataPoints)
        expect(attributes).toEqual({ [NAME]: name, [by]: attributes[by] });
      return Object.fromEntries(dataPoints.map(({ attributes, value }) => [attributes[by], value]));
    };
    return { stop, series, rejections: () => series("pools_ts.rejections", "error.type") };
  }
  const NONE = {
    POOL_TIMEOUT: 0,
    POOL_CREATE_TIMEOUT: 0,
    POOL_QUEUE_FULL: 0,
    POOL_OVERLOADED: 0,
    POOL_CLOSED: 0,
  };

  test("each refused caller counts once, under its error's code", async () => {
    const { pool } = setUp({ maxWaiters: 2, shed: { target: 10, interval: 100 } });
    const { rejections } = watch(pool);
    expect(await rejections()).toEqual(NONE);
    await pool.get();
    const aborted = new AbortController();
    track(pool.get({ signal: aborted.signal }));
    aborted.abort();
    for (const timeout of [5, 0, 0]) track(pool.get({ timeout }));
    await advance(100);
    for (const call of [pool.get(), pool.get(), pool.close({ timeout: 1 }), pool.get()]) track(call);
    await advance(1);
    expect(await rejections()).toEqual({
      ...NONE,
      POOL_TIMEOUT: 1,
      POOL_QUEUE_FULL: 1,
      POOL_OVERLOADED: 1,
      POOL_CLOSED: 3,
    });
  });

  test.each(["caller", "background"])(
    "with creation by %s, a factory's own error is no refusal",
    async (creation) => {
      const { pool, server } = setUp({ capacity: 2, createTimeout: 10, creation });
      const { rejections, series } = watch(pool);
      expect(await series("pools_ts.create_errors")).toEqual({ orders: 0 });
      server.slowCreate = true;
      track(borrow(pool, 2));
      await advance(2000);
      Object.assign(server, { slowCreate: false, failure: new Error("down") });
      track(pool.get());
      await settle();
      expect(await rejections()).toEqual({ ...NONE, POOL_CREATE_TIMEOUT: 2 });
      // With background creation, the first timeouts are tried again.
      expect(await series("pools_ts.create_errors")).toEqual({ orders: creation === "caller" ? 3 : 4 });
    },
  );

  test("a KeyedPool's series name no key, and stop removes every listener", async () => {
    const pool = new KeyedPool(() => ({ close() {} }), { capacity: 1 });
    const { rejections, series, stop } = watch(pool);
    await pool.use("secret", () => {});
    pool.discard(await pool.get("other"));
    await pool.close();
    await pool.get("secret").catch(() => {});
    expect(await series("pools_ts.retired", "reason")).toEqual({
      budget: 1,
      discard: 1,
      failures: 0,
      loanTimeout: 0,
      evict: 0,
      invalid: 0,
      reset: 0,
    });
    expect(await rejections()).toEqual({ ...NONE, POOL_CLOSED: 1 });
    stop();
    expect(pool.eventNames()).toEqual([]);
  });

  test.each([
    ["a Go wrapper", () => go.NewResourcePool(() => [{ Close() {} }, null], 3, 3, 0)],
    ["an RPCPool", () => go.NewRPCPool(3, 0, null)],
    ["a pg pool", () => new Pool({ max: 3 })],
  ])("it takes %s", async (_, make) => {
    expect(await watch(make()).series(nameOf("LIMIT"))).toEqual({ orders: 3 });
  });

  test.each([false, true])("it takes a Numbered, until it is stopped (wrapped: %s)", async (isWrapped) => {
    const wrapper = go.NewNumbered();
    const { series, stop } = watch(isWrapped ? wrapper : wrapper.native, "txs");
    wrapper.Register(1, "a");
    expect(await series("pools_ts.numbered.size")).toEqual({ txs: 1 });
    stop();
    wrapper.Register(2, "b");
    expect(await series("pools_ts.numbered.size")).toEqual({ txs: 1 });
  });
});

test.each([
  [undefined, "name must be a string, here or among the pool's options"],
  [5, "name must be a string, got 5"],
])("a name of %s is refused", (name, message) => {
  expect(() => instrument(setUp().pool, { name })).toThrow(message);
});

test("a loan from before the pool was instrumented has no use time", async () => {
  const { pool } = setUp({ capacity: 2 });
  const earlier = await pool.get();
  const reader = new MetricReader();
  const meter = new MeterProvider({ readers: [reader] }).getMeter("test");
  const record = vi.fn();
  vi.spyOn(meter, "createHistogram").mockReturnValue({ record });
  instrument(pool, { name: "orders", meter });
  pool.put(earlier);
  expect(record).not.toHaveBeenCalled();
});

describe("loans and deadlines", () => {
  const valueOf = async (collect, name) =>
    (await collect()).find(({ descriptor }) => descriptor.name === name).dataPoints[0].value;

  test("the gauge follows the oldest loan, and one that is revoked has a use time", async () => {
    const { pool, collect, values } = instrumented({ capacity: 2 });
    const seen = [await valueOf(collect, "pools_ts.oldest_loan")];
    const oldest = await pool.get({ label: "secret" });
    await advance(1500);
    await pool.get();
    await advance(500);
    seen.push(await valueOf(collect, "pools_ts.oldest_loan"));
    pool.evict(oldest, { force: true });
    expect([...seen, await valueOf(collect, "pools_ts.oldest_loan")]).toEqual([0, 2, 0.5]);
    expect(await values("USE_TIME")).toMatchObject([{ count: 1, sum: 2 }]);
    expect(JSON.stringify(await collect())).not.toContain("secret");
  });

  test("a signal counts as a timeout if its reason is a TimeoutError", async () => {
    const { pool, values } = instrumented();
    const events = [];
    pool.on("timeout", (error) => events.push(error));
    await pool.get();
    for (const reason of [new DOMException("late", "TimeoutError"), new Error("gone"), null]) {
      const controller = new AbortController();
      const call = pool.get({ signal: controller.signal }).catch(() => {});
      controller.abort(reason);
      await call;
    }
    expect([await values("TIMEOUTS"), pool.stats().timeouts, events]).toEqual([[1], 1, []]);
  });

  test("ErrTimeout counts as one, and an error of refreshCheck is no failed connect", async () => {
    const { meter, collect, stop, values } = instrumented();
    stop();
    const check = () => [false, new Error("no DNS")];
    const pool = go.NewResourcePool(() => [{ Close() {} }, null], 1, 1, 0, 0, null, check, 1e7);
    instrument(pool, { name: "orders", meter });
    await pool.Get();
    const controller = new AbortController();
    pool.Get(controller.signal);
    controller.abort();
    await advance(50);
    expect([await values("TIMEOUTS"), await valueOf(collect, "pools_ts.create_errors")]).toEqual([[1], 0]);
  });
});

test("pools of one name add up, and stopping one leaves the other's levels", async () => {
  const { pool, meter, stop, values, collect } = instrumented({ capacity: 3 });
  const other = setUp({ capacity: 5 }).pool;
  const stopOther = instrument(other, { name: "orders", meter });
  instrument(other, { name: "orders", meter })();
  const oldest = async () =>
    (await collect()).find((it) => it.descriptor.name === "pools_ts.oldest_loan").dataPoints[0].value;
  await borrow(pool, 1);
  await advance(2000);
  await borrow(other, 2);
  await advance(1000);
  expect([await values("LIMIT"), await values("COUNT"), await oldest()]).toEqual([[8], [0, 3], 3]);
  stop();
  stop();
  expect([await values("LIMIT"), await values("COUNT"), await oldest()]).toEqual([[5], [0, 2], 1]);
  stopOther();
  instrument(pool, { name: "orders", meter });
  expect(await values("LIMIT")).toEqual([3]);
});

test("so do the sizes of two Numbered pools of one name", async () => {
  const { meter, collect } = instrumented();
  const size = async () =>
    (await collect()).find((it) => it.descriptor.name === "pools_ts.numbered.size").dataPoints[0].value;
  const [stop] = [go.NewNumbered(), go.NewNumbered()].map((txs) => {
    txs.Register(1, "");
    return instrument(txs, { name: "txs", meter });
  });
  expect(await size()).toBe(2);
  stop();
  expect(await size()).toBe(1);
});
