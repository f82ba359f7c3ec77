// The names, kinds and units of OpenTelemetry's `db.client.connection.*` conventions, and what those lack.
import {
  type Counter,
  type Histogram,
  type Meter,
  type ObservableGauge,
  type ObservableUpDownCounter,
  ValueType,
} from "@opentelemetry/api";

export const POOL_NAME = "db.client.connection.pool.name";
export const STATE = "db.client.connection.state";

/** In seconds. The SDK's default buckets are meant for milliseconds, and would put everything in the first. */
const BUCKETS = [
  0.0001, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60,
];

export interface Instruments {
  readonly levels: Readonly<
    Record<"count" | "limit" | "max" | "idleMin" | "pending", ObservableUpDownCounter>
  >;
  readonly oldestLoan: ObservableGauge;
  readonly timeouts: Counter;
  readonly rejections: Counter;
  readonly createErrors: Counter;
  readonly retired: Counter;
  readonly createTime: Histogram;
  readonly waitTime: Histogram;
  readonly useTime: Histogram;
}

export function createInstruments(meter: Meter): Instruments {
  const valueType = ValueType.INT;
  const level = (name: string, unit: string, description: string): ObservableUpDownCounter =>
    meter.createObservableUpDownCounter(`db.client.connection.${name}`, { unit, description, valueType });
  const time = (name: string, description: string): Histogram =>
    meter.createHistogram(`db.client.connection.${name}`, {
      unit: "s",
      description,
      advice: { explicitBucketBoundaries: BUCKETS },
    });
  const counter = (name: string, unit: string, description: string): Counter =>
    meter.createCounter(name, { unit, description, valueType });
  return {
    levels: {
      count: level("count", "{connection}", "Open connections, by state."),
      limit: level("limit", "{connection}", "The pool's capacity."),
      max: level("max", "{connection}", "The pool's capacity, under its deprecated name."),
      idleMin: level("idle.min", "{connection}", "Idle connections that the pool tries to keep."),
      pending: level("pending_requests", "{request}", "Callers that do not have their connection yet."),
    },
    oldestLoan: meter.createObservableGauge("pools_ts.oldest_loan", {
      unit: "s",
      description: "How long the oldest open loan has lasted; 0 if there is none.",
    }),
    timeouts: counter(
      "db.client.connection.timeouts",
      "{timeout}",
      "Callers that timed out before they had a connection.",
    ),
    rejections: counter(
      "pools_ts.rejections",
      "{request}",
      "Callers whom the pool refused, by its error's code.",
    ),
    createErrors: counter("pools_ts.create_errors", "{error}", "Connects that failed or timed out."),
    retired: counter("pools_ts.retired", "{connection}", "Connections that the pool closed, by reason."),
    createTime: time("create_time", "How long a new connection took to open."),
    waitTime: time("wait_time", "How long a caller waited for its connection."),
    useTime: time("use_time", "How long a connection was on loan."),
  };
}

export function createNumberedSize(meter: Meter): ObservableUpDownCounter {
  const description = "Entries registered, such as open transactions.";
  return meter.createObservableUpDownCounter("pools_ts.numbered.size", {
    unit: "{entry}",
    description,
    valueType: ValueType.INT,
  });
}
