// Stryker has its own package.json, so that `npm ci` at the top stays light.
export default {
  plugins: [import.meta.resolve("./runner.js")],
  testRunner: "in-process",
  buildCommand: "node test/mutation/compile.js",
  mutate: ["src/**/*.ts"],
  ignorePatterns: ["dist", "site", "temp"],
  reporters: ["progress-append-only", "clear-text", "json"],
  clearTextReporter: { reportTests: false, logTests: false, allowColor: false },
  concurrency: 2,
  timeoutMS: 8000,
  thresholds: { break: 95 },
};
