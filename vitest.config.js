import { defineConfig } from "vitest/config";

const MINUTE = 60_000;

const project = (name, test) => ({
  test: { name, execArgv: ["--expose-gc", "--max-old-space-size=8192"], ...test },
});
const suffixed = (suffix) => `test/**/*.${suffix}.test.ts`;
const slow = (name, minutes, ...include) =>
  project(name, { include, testTimeout: minutes * MINUTE, hookTimeout: minutes * MINUTE });

export default defineConfig({
  test: {
    projects: [
      // Reads src/ only, and starts no process.
      project("unit", {
        include: ["test/**/*.test.ts"],
        exclude: [
          "**/node_modules/**",
          "test/{integration,package,runtimes}/**",
          ...["built", "go", "soak"].map(suffixed),
        ],
        testTimeout: MINUTE,
      }),
      slow("built", 3, suffixed("built")),
      slow("go", 5, suffixed("go")),
      slow("integration", 3, "test/integration/*.test.ts"),
      slow("package", 10, "test/package/*.test.ts"),
      slow("runtimes", 5, "test/runtimes/*.test.ts"),
      slow("soak", 120, suffixed("soak")),
    ],
  },
});
