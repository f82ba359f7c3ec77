/**
 * OpenTelemetry metrics for the pools. Only this entry loads `@opentelemetry/api`, an optional peer dependency.
 *
 * @module pools-ts/otel
 */
export { instrument, type InstrumentOptions } from "./instrument.js";
