// A TypeDoc plugin: writes the script that searches the site, with a record for each guide section, message and name.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { IndexEvent, JSX, PageEvent, ReflectionKind, RendererEvent } from "typedoc";

const ENTITIES = { lt: "<", gt: ">", amp: "&", quot: '"', "#39": "'" };
const textOf = (html) =>
  html
    .replace(/<wbr\/>|<\/?(span|code|a)\b[^>]*>/g, "")
    .replace(/<[^>]*>/g, " ")
    .replace(/&(#?\w+);/g, (_, name) => ENTITIES[name] ?? " ")
    .replace(/\s+/g, " ")
    .trim();

function sectionsOf({ contents, url, model }) {
  const body = contents.slice(
    contents.indexOf('class="tsd-panel tsd-typography"'),
    contents.indexOf('class="col-sidebar"'),
  );
  return [...body.matchAll(/<h([123]) id="([^"]*)"[^>]*>(.*?)<\/h\1>([^]*?)(?=<h[123] |$)/g)].map(
    ([, level, id, heading, text]) => ({
      title: level === "1" ? model.name : `${model.name} › ${textOf(heading)}`,
      // A row of a table is about what its first cell names.
      terms: (text.match(/<tr>\s*<td>.*?<\/td>/g) ?? []).map(textOf).join(" "),
      text: textOf(text),
      url: `${url}#${id}`,
    }),
  );
}

/** Gives each item of the page of errors an anchor and a record. Its messages are the code before its colon. */
function indexMessages(page) {
  const records = [];
  let section;
  const headingOrItem = /<h2 [^>]*>(.*?)<\/h2>|<li>((?:<code>[^<]*<\/code>,?\s*)+):([^]*?)<\/li>/g;
  page.contents = page.contents.replace(headingOrItem, (html, heading, codes, advice) => {
    if (heading !== undefined) return ((section = textOf(heading)), html);
    const messages = codes.match(/<code>.*?<\/code>/gs).map(textOf);
    const id = messages[0].match(/\w+/g).join("-").toLowerCase();
    records.push({ messages, title: `Errors › ${section}`, text: textOf(advice), url: `${page.url}#${id}` });
    return html.replace("<li>", `<li id="${id}">`);
  });
  return records;
}

export function load(app) {
  const records = [];
  app.renderer.on(PageEvent.END, (page) => {
    if (page.url === "index.html" || page.model.isDocument?.()) records.push(...sectionsOf(page));
    if (page.model.name === "Errors") records.push(...indexMessages(page));
  });
  app.renderer.on(IndexEvent.PREPARE_INDEX, ({ searchResults }) => {
    for (const it of searchResults.filter(
      (it) => !it.isDocument() && !it.inheritedFrom?.name.startsWith("EventEmitter"),
    )) {
      const { summary = [] } = it.signatures?.[0].comment ?? it.getSignature?.comment ?? it.comment ?? {};
      const text = summary.map((part) => part.text.replaceAll("`", "")).join("");
      records.push({
        name: it.name,
        title: it.getFriendlyFullName(),
        text: text || ReflectionKind.singularString(it.kind),
        url: app.renderer.router.getFullUrl(it),
      });
    }
  });
  app.renderer.hooks.on("head.end", (context) =>
    JSX.createElement("script", { defer: true, src: context.relativeURL("assets/find.js") }),
  );
  app.renderer.on(RendererEvent.END, ({ outputDirectory }) => {
    const [library, search] = ["../node_modules/minisearch/dist/umd/index.js", "site-search.js"].map((path) =>
      readFileSync(new URL(path, import.meta.url), "utf8").replace(/^\/\/# sourceMappingURL.*/m, ""),
    );
    writeFileSync(
      join(outputDirectory, "assets/find.js"),
      `${library}\n{\nconst records = ${JSON.stringify(records)};\n${search}}\n`,
    );
  });
}
