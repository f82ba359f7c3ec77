// A TypeDoc plugin: links each class and function to its guide, and a guide's first mention of a name to its page.
import { readFileSync } from "node:fs";
import { Comment, Converter, ReflectionKind } from "typedoc";

/** By name, or else by entry. */
const GUIDES = {
  "pools-ts": "In production",
  "pools-ts.KeyedPool": "Many tenants, one budget",
  "pools-ts.Numbered": "Transactions and ids",
  "pools-ts.IDPool": "Transactions and ids",
  "pools-ts.RoundRobin": "Porting from Go",
  "pools-ts.PoolError": "Errors",
  "pools-ts/go": "Porting from Go",
  "pools-ts/patterns": "Patterns",
  "pools-ts/pg": "PostgreSQL",
  "pools-ts/health": "Health and metrics",
  "pools-ts/otel": "Health and metrics",
};

const link = (text, target) => ({ kind: "inline-tag", tag: "@link", text, target });
const text = (text) => ({ kind: "text", text });

function linkToGuides(project, exported) {
  const guide = (title) =>
    link(
      title,
      project.documents.find(({ name }) => name === title),
    );
  for (const it of exported) {
    const isOptions = /^(ResourcePool|CreatePool|KeyedPool)?Options$|^PoolConfig$|^createPool$/.test(it.name);
    if (!isOptions && !it.kindOf(ReflectionKind.Class | ReflectionKind.Function)) continue;
    const guides = [
      guide(GUIDES[it.getFullName()] ?? GUIDES[it.parent.name]),
      ...(isOptions ? [text(" and "), guide("Options")] : []),
    ];
    for (const owner of it.signatures ?? [it])
      (owner.comment ??= new Comment()).summary.push(text("\n\nSee "), ...guides, text("."));
  }
}

/** Where two entries have one name, it means that of the entry whose guide this is, or else the main entry's. */
function linkToNames(parts, title, exported) {
  const own = exported.filter((it) => GUIDES[it.parent.name] === title);
  const unlinked = new Map([...exported.toReversed(), ...own].map((it) => [it.name, it]));
  for (const [index, part] of parts.entries()) {
    const [, name] = (part.kind === "code" && /^`(?:new )?(\w+)(?:\(.*\))?`$/.exec(part.text)) || [];
    const isInLink = /\[[^\]]*$/.test(parts[index - 1]?.text ?? "");
    if (!unlinked.has(name) || isInLink) continue;
    parts[index] = { ...link(part.text.slice(1, -1), unlinked.get(name)), tag: "@linkcode" };
    unlinked.delete(name);
  }
}

export function load(app) {
  app.converter.on(Converter.EVENT_RESOLVE_END, ({ project }) => {
    const exported = project.children
      .flatMap(({ children }) => children)
      .map((it) => it.tryGetTargetReflectionDeep?.() ?? it);
    linkToGuides(project, new Set(exported));
    linkToNames(project.readme, project.name, exported);
    for (const { content, name } of project.documents) {
      linkToNames(content, name, exported);
      // The page shows the rules file, so that it can be copied.
      const marker = content.findIndex(
        (part) => part.kind === "text" && part.text.includes("<!-- alerts.yml -->"),
      );
      if (marker >= 0)
        content[marker].text = content[marker].text.replace(
          "<!-- alerts.yml -->",
          () => `\`\`\`yaml\n${readFileSync("docs/alerts.yml", "utf8")}\`\`\``,
        );
    }
  });
}
