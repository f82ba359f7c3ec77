// A TypeDoc plugin: links the reference to its guides, and a section's first mention of a name to its entry.
import { readFileSync } from "node:fs";
import { Comment, Converter, PageEvent, ReflectionKind } from "typedoc";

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
  "pools-ts/mysql2": "MySQL",
  "pools-ts/mysql2/promise": "MySQL",
  "pools-ts/health": "Health and metrics",
  "pools-ts/otel": "Health and metrics",
};

/** The options and methods that each section of "In production" explains. */
const SECTIONS = {
  "Make a pool": "name getTimeout",
  "How it grows": "creation minIdle minSize maxConcurrentCreates createTimeout warm",
  "Keep broken resources out": "validate reset keepAlive maxFailures maxUses discard evict refresh",
  "End a loan that hangs": "loanTimeout loanSignal kill renew",
  "Outlast an outage": "retryCreate createBackoff",
  "Shed overload": "shed maxWaiters priority",
  "Resize and shut down": "maxCap setCapacity",
};

/** Whose options and methods a guide's bare names are. Any other guide is about `createPool`. */
const OWNERS = {
  Options: "CreatePoolOptions KeyedPoolOptions",
  "Many tenants, one budget": "KeyedPool KeyedPoolOptions GetOptions",
  "Transactions and ids": "Numbered IDPoolOptions",
  PostgreSQL: "Pool",
  MySQL: "PoolOptions",
  "Porting from Go": "ResourcePool Numbered VersionOption",
  "Health and metrics": "ReadyOptions ResourcePool CreatePoolOptions",
  // Events, other classes and internal parts have the names of methods too.
  Events: "CreatePoolOptions",
  Errors: "CreatePoolOptions",
  Patterns: "",
  Contributing: "",
};
const USUAL_OWNERS = "ResourcePool CreatePoolOptions GetOptions";

/** Any guide may mean the options that only these have, such as `rekey` and `draining`. */
const OTHER_OPTIONS = ["KeyedPoolOptions", "ReadyOptions"];

/** An option, an event, and a method of each pool and of the user's resources. Only `pool.close()` says which. */
const AMBIGUOUS = /^close$/i;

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
      guide(GUIDES[it.getFullName()] ?? GUIDES[it.getFullName().split(".")[0]]),
      ...(isOptions ? [text(" and "), guide("Options")] : []),
    ];
    for (const owner of it.signatures ?? [it])
      (owner.comment ??= new Comment()).summary.push(text("\n\nSee "), ...guides, text("."));
  }
}

function linkToSections(exported) {
  const owners = exported.filter(
    ({ name, parent }) =>
      parent.name === "pools-ts" && /^(Resource|Keyed)Pool$|(Pool|Get)Options$/.test(name),
  );
  for (const member of owners.flatMap(({ children }) => children)) {
    const section = Object.keys(SECTIONS).find((it) => SECTIONS[it].split(" ").includes(member.name));
    if (section === undefined) continue;
    const url = `../documents/In_production.html#${section.toLowerCase().replaceAll(" ", "-")}`;
    for (const { comment } of member.signatures ?? [member])
      comment?.summary.push(text(`\n\nSee [${section}](${url}).`));
  }
}

/** What a guide can mean by each name. Of two exports, it means that of its own entry, or else the main entry's. */
function namesIn(title, exported) {
  const own = exported.filter((it) => GUIDES[it.parent.name] === title);
  const exports = new Map([...exported.toReversed(), ...own].map((it) => [it.name, it]));
  exports.delete("default");
  const members = (OWNERS[title] ?? USUAL_OWNERS).split(" ").flatMap((name) => {
    const { children = [], kind } = exports.get(name) ?? {};
    // A factory's `signal`, or the `timeout` of `close`, is not that of `get`.
    const isShared = ({ inheritedFrom }) => /^(EventEmitter|WaitOptions)/.test(inheritedFrom?.name);
    return children.filter((it) => !isShared(it) && (kind !== ReflectionKind.Class || it.signatures));
  });
  const usual = new Set(
    USUAL_OWNERS.split(" ").flatMap((it) => exports.get(it).children.map(({ name }) => name)),
  );
  const others = OTHER_OPTIONS.flatMap((it) => exports.get(it).children).filter(
    ({ name }) => !usual.has(name),
  );
  return [...exports.values(), ...members, ...others];
}

/** Whether the part is in a table's last column, or in no table. */
function endsItsRow(parts, index) {
  const [rest] = Comment.combineDisplayParts(parts.slice(index + 1)).split("\n");
  return rest.split("|").length <= 2;
}

function linkToNames(parts, title, exported) {
  const names = namesIn(title, exported);
  const linked = new Set();
  for (const [index, part] of parts.entries()) {
    if (part.kind === "text" && /^#+ /m.test(part.text)) linked.clear();
    const [, isNew, onPool, name, call, value] =
      (part.kind === "code" &&
        /^`(?:(new )|(?:await )?(pool\.))?(\w+)(?:(\([^)]*\)+)|(: [^…]*))?`$/.exec(part.text)) ||
      [];
    if (AMBIGUOUS.test(name) && !onPool && title !== "Options") continue;
    const candidates = isNew ? exported : onPool && call ? [...names, ...namesIn("", exported)] : names;
    const found = candidates.filter((it) => it.name === name);
    const [method, option] = [true, false].map((isCall) => found.find((it) => !!it.signatures === isCall));
    const target = value ? option : call ? (method ?? (isNew && option)) : (method ?? option);
    const isInLink = /\[[^\]]*$/.test(parts[index - 1]?.text ?? "");
    const isTheirs = title === "From generic-pool and tarn" && !endsItsRow(parts, index);
    if (!target || linked.has(target) || isInLink || isTheirs) continue;
    parts[index] = { ...link(part.text.slice(1, -1), target), tag: "@linkcode" };
    linked.add(target);
  }
}

/** Links the names that a snippet imports from this package, wherever the snippet has them. */
function linkSnippets(page, router) {
  page.contents = page.contents.replace(/<pre>.*?<\/pre>/gs, (html) => {
    const code = html.replace(/<[^>]*>/g, "").replaceAll("&quot;", '"');
    const targets = new Map(
      [...code.matchAll(/import (?:type )?\{([^}]*)\} from "(pools-ts[^"]*)"/g)].flatMap(([, names, entry]) =>
        page.project.children
          .find(({ name }) => name === entry)
          .children.filter(({ name }) => names.match(/\w+/g).includes(name))
          .map((it) => [it.name, it.tryGetTargetReflectionDeep?.() ?? it]),
      ),
    );
    return html.replace(/<span class="hl-\d+">(\w+)<\/span>/g, (token, name) =>
      targets.has(name)
        ? `<a href="${router.relativeUrl(page.model, targets.get(name))}">${token}</a>`
        : token,
    );
  });
}

export function load(app) {
  app.renderer.on(PageEvent.END, (page) => {
    if (page.url === "index.html" || page.model.isDocument?.()) linkSnippets(page, app.renderer.router);
  });
  app.converter.on(Converter.EVENT_RESOLVE_END, ({ project }) => {
    const exported = project.children
      .flatMap(({ children }) => children)
      .map((it) => it.tryGetTargetReflectionDeep?.() ?? it);
    const nested = exported.filter((it) => it.kindOf(ReflectionKind.Namespace)).flatMap((it) => it.children);
    linkToGuides(project, new Set([...exported, ...nested]));
    linkToSections([...new Set(exported)]);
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
