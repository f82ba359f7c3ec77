import { defineConfig } from "vitest/config";

const MINUTE = 60_000;

const suffixed = (suffix) => `test/**/*.${suffix}.test.ts`;

const slow = (name, minutes, include, options) => ({
  test: {
    name,
    include: [include],
    testTimeout: minutes * MINUTE,
    hookTimeout: minutes * MINUTE,
    ...options,
  },
});

/** The tests that read only src/, and start no process. */
const unit = {
  name: "unit",
  include: ["test/**/*.test.ts"],
  exclude: [
    "**/node_modules/**",
    "test/{integration,package,runtimes}/**",
    ...["built", "go", "long", "site", "soak"].map(suffixed),
  ],
  testTimeout: MINUTE,
};

export default defineConfig({
  test: {
    // The default leaves a core free, which on two cores is half of them.
    maxWorkers: "100%",
    projects: [
      { test: unit },
      slow("built", 3, suffixed("built")),
      slow("long", 10, suffixed("long")),
      slow("site", 10, suffixed("site")),
      slow("go", 5, suffixed("go")),
      slow("integration", 3, "test/integration/*.test.ts", { fileParallelism: false }),
      // Each file packs the package, which builds dist/ afresh.
      slow("package", 10, "test/package/*.test.ts", { fileParallelism: false }),
      slow("runtimes", 5, "test/runtimes/*.test.ts"),
      slow("soak", 30, suffixed("soak"), { execArgv: ["--max-old-space-size=8192"] }),
    ],
  },
});
