import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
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

const files = readdirSync(join(ROOT, "src"), { recursive: true }).filter((name) => name.endsWith(".ts"));
const importsOf = (file) =>
  [...readFileSync(join(ROOT, "src", file), "utf8").matchAll(/(?:from |import ?\(?)"(\.[^"]*)\.js"/g)].map(
    ([, path]) => join(dirname(file), `${path}.ts`),
  );
const graph = new Map(files.map((file) => [file, importsOf(file)]));

test("no import goes in a circle, type imports included", () => {
  expect(findCircle(graph)).toBeUndefined();
});

test("a circle would be found", () => {
  const circle = findCircle(new Map([...graph, [join("internal", "list.ts"), ["index.ts"]]]));
  expect(circle).toContain("index.ts");
});
