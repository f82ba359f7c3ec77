// Compiles every TypeScript snippet against the built package, and runs those that need no server. A
// comment `// → text` in a snippet is a line that it must print.
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { node, ROOT } from "../support/run.js";

const FOLDER = join(ROOT, "temp/snippets");

const filesIn = (folder, ending) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name));

const snippets = ["README.md", ...filesIn("docs", ".md"), ...filesIn("src", ".ts")].flatMap((file) => {
  const text = readFileSync(join(ROOT, file), "utf8").replaceAll(/^ \* ?/gm, "");
  return [...text.matchAll(/^```(?:ts|typescript)\n([^]*?)^```/gm)].map(([, code], index) => ({
    name: `${file.replaceAll(/\W/g, "-")}-${index + 1}`,
    code,
  }));
});

let diagnostics;

beforeAll(async () => {
  rmSync(FOLDER, { recursive: true, force: true });
  mkdirSync(FOLDER, { recursive: true });
  for (const { name, code } of snippets) writeFileSync(join(FOLDER, `${name}.mts`), code);
  const compilerOptions = {
    strict: true,
    // So that Node can run a snippet by stripping its types, as the README says.
    erasableSyntaxOnly: true,
    verbatimModuleSyntax: true,
    experimentalDecorators: true,
    skipLibCheck: true,
    target: "es2022",
    module: "nodenext",
    types: ["node"],
    rootDir: ".",
  };
  writeFileSync(join(FOLDER, "tsconfig.json"), JSON.stringify({ compilerOptions }));
  diagnostics = await node("node_modules/typescript/bin/tsc", "--project", FOLDER).catch(
    (error) => error.message,
  );
});

test("every snippet compiles", () => {
  expect(snippets.map(({ name }) => name)).toEqual(
    expect.arrayContaining(["README-md-1", "src-id-pool-id-pool-ts-1"]),
  );
  expect(diagnostics).toBe("");
});

test.each(snippets.filter(({ code }) => !/DATABASE_URL|REDIS_URL/.test(code)))(
  "$name runs to its end",
  async ({ name, code }) => {
    const promised = [...code.matchAll(/\/\/ → (.*)/g)].map(([, line]) => line);
    const printed = (await node(join(FOLDER, `${name}.mjs`))).split("\n");
    expect(printed.filter((line) => promised.includes(line))).toEqual(promised);
  },
);
