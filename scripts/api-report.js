// Compares the public API of each entry with its report in api/. With --update, rewrites the reports.
import { mkdirSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import { Extractor, ExtractorConfig } from "@microsoft/api-extractor";

const update = process.argv.includes("--update");
const { name, exports } = JSON.parse(readFileSync("package.json", "utf8"));
mkdirSync("api", { recursive: true });

for (const [path, { import: entry }] of Object.entries(exports)) {
  if (entry === undefined) continue;
  const compilerOptions = {
    target: "es2022",
    module: "nodenext",
    strict: true,
    types: ["node"],
    skipLibCheck: true,
  };
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: resolve("package.json"),
    configObject: {
      projectFolder: resolve("."),
      mainEntryPointFilePath: entry.types,
      compiler: { overrideTsconfig: { compilerOptions, files: [entry.types] } },
      newlineKind: "lf",
      apiReport: {
        enabled: true,
        // The Go pools inherit `Get`, `Put` and `Close` from a class that is not exported.
        includeForgottenExports: path === "./go",
        reportFileName: path === "." ? name : path.slice(2).replace("/", "-"),
        reportFolder: "api",
        reportTempFolder: "temp/api",
      },
    },
  });
  if (!Extractor.invoke(config, { localBuild: update }).succeeded) {
    console.error(
      `The API of ${path} differs from its report. If that is meant, run: npm run api -- --update`,
    );
    process.exitCode = 1;
  }
}
