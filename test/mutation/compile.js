// Runs in Stryker's sandbox, and puts JavaScript beside each TypeScript file for runner.js to import.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { transformSync } from "esbuild";

for (const folder of ["src", "test"]) {
  for (const name of readdirSync(folder, { recursive: true }).filter(
    (it) => it.endsWith(".ts") && !it.includes("node_modules"),
  )) {
    const { code } = transformSync(readFileSync(`${folder}/${name}`, "utf8"), {
      loader: "ts",
      target: "es2022",
    });
    writeFileSync(
      `${folder}/${name.slice(0, -2)}js`,
      code.replaceAll('"vitest"', `"${import.meta.resolve("./harness.js")}"`),
    );
  }
}
