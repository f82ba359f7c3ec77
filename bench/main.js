// npm run bench -- [section ...] [--rounds n] [--docs]
// npm run bench -- [release | regressions] --against <commit>
// With --docs, the tables and the chart replace those in docs/.
import { readFileSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { format } from "prettier";
import { PEERS } from "./contenders.js";
import { IN_THE_MANUAL, methods } from "./methods.js";
import { regressions } from "./regressions.js";
import { release } from "./release.js";
import { sections } from "./sections.js";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: "string", default: "5" },
    docs: { type: "boolean" },
    against: { type: "string" },
  },
});
const rounds = Number(values.rounds);
if (values.against !== undefined) {
  sections.release = (rounds) => release(rounds, values.against);
  sections.regressions = () => regressions(values.against);
}
const names = positionals.length > 0 ? positionals : Object.keys(sections);
if (!(Number.isInteger(rounds) && rounds > 0) || !names.every((name) => Object.hasOwn(sections, name))) {
  console.error(`usage: npm run bench -- [${Object.keys(sections).join(" | ")}]... [--rounds n] [--docs]`);
  process.exit(2);
}

const inProject = (path) => new URL(`../${path}`, import.meta.url);

async function report(name, text) {
  const tidy = await format(text, { parser: "markdown" });
  console.log(`\n## ${name}\n\n${tidy}`);
  if (!values.docs) return;
  const page = inProject("docs/performance.md");
  const section = new RegExp(`(<!-- ${name} -->)[^]*(<!-- /${name} -->)`);
  writeFileSync(
    page,
    readFileSync(page, "utf8").replace(section, (_, open, close) => `${open}\n\n${tidy}\n${close}`),
  );
}

const versions = [...PEERS, "pg", "mysql2"].map(
  (name) => `${name} ${JSON.parse(readFileSync(inProject(`node_modules/${name}/package.json`))).version}`,
);
const machine = `${cpus().length} cores of ${cpus()[0].model.trim()}, ${process.platform}, Node ${process.versions.node}`;
await report("setup", `${machine}; ${rounds} rounds; ${versions.join(", ")}.`);

for (const name of names) {
  const { text, chart } = await sections[name](rounds);
  await report(name, text);
  console.log(methods[name] ?? IN_THE_MANUAL);
  if (chart !== undefined && values.docs) writeFileSync(inProject("docs/traffic.svg"), chart);
}
