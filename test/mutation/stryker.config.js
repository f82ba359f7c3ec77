// Stryker has its own package.json, so that `npm ci` at the top stays light.
export default {
  plugins: [import.meta.resolve("@stryker-mutator/vitest-runner")],
  testRunner: "vitest",
  vitest: { configFile: "test/mutation/vitest.config.js" },
  mutate: ["src/**/*.ts"],
  ignorePatterns: ["dist", "site", "temp"],
  reporters: ["progress-append-only", "clear-text", "json"],
  clearTextReporter: { reportTests: false, logTests: false, allowColor: false },
  incremental: true,
  concurrency: 2,
  timeoutMS: 10_000,
  thresholds: { break: 90 },
};
