import { readdirSync, readFileSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { expect, test } from "vitest";
import { importsOf } from "../../scripts/imports.js";
import { ROOT } from "../support/run.js";

/** The files on one circle, or nothing. */
function findCircle(graph) {
  const cleared = new Set();
  const visit = (file, path) => {
    if (path.includes(file)) return [...path.slice(path.indexOf(file)), file];
    if (cleared.has(file)) return undefined;
    for (const next of graph.get(file)) {
      const circle = visit(next, [...path, file]);
      if (circle) return circle;
    }
    cleared.add(file);
  };
  return [...graph.keys()].map((file) => visit(file, [])).find(Boolean);
}

const SRC = join(ROOT, "src");
const files = readdirSync(SRC, { recursive: true }).filter((name) => name.endsWith(".ts"));
const graph = new Map(
  files.map((file) => [file, importsOf(join(SRC, file), ".ts").map((path) => relative(SRC, path))]),
);

test("no import goes in a circle, type imports included", () => {
  expect(findCircle(graph)).toBeUndefined();
});

test("a circle would be found", () => {
  const circle = findCircle(new Map([...graph, [join("internal", "list.ts"), ["index.ts"]]]));
  expect(circle).toContain("index.ts");
});

const edges = [...graph].flatMap(([file, imports]) => imports.map((to) => [file.split(sep), to.split(sep)]));
const show = (some) => some.map(([from, to]) => `${from.join("/")} imports ${to.join("/")}`);

/** Each may import only those before it. A file at the top of the core counts as "". */
const CORE_FOLDERS = ["config", "slots", "creation", "upkeep", ""];
const level = (path) => CORE_FOLDERS.indexOf(path.length === 2 ? "" : path[1]);

const entersCore = ([from, to]) => from[0] !== "core" && to[0] === "core" && to[1] !== "index.ts";
const goesUpInCore = ([from, to]) =>
  from[0] === "core" &&
  to[0] !== "internal" &&
  (to[0] !== "core" || level(to) > level(from) || level(to) < 0);

test("only the core's index is imported from outside it", () => {
  expect(show(edges.filter(entersCore))).toEqual([]);
  expect(
    entersCore([
      ["go", "options.ts"],
      ["core", "config", "settings.ts"],
    ]),
  ).toBe(true);
});

test("the core's folders import one way", () => {
  expect(show(edges.filter(goesUpInCore))).toEqual([]);
  expect(
    goesUpInCore([
      ["core", "slots", "state.ts"],
      ["core", "lender.ts"],
    ]),
  ).toBe(true);
});

test("two files know which creation policy is in use", () => {
  const knows =
    /settings\.creation|[{,] creation[,} ]|"background"[^;]|= "background"|new \w+Policy|(Caller|Background)Policy[,}]/;
  const code = (file) => readFileSync(join(SRC, file), "utf8").replace(/\/\*[^]*?\*\/|.*\?: .*/g, "");
  const knowing = files.filter((file) => file.startsWith("core") && knows.test(code(file)));
  expect(knowing.sort()).toEqual([join("core", "config", "settings.ts"), join("core", "parts.ts")]);
});
