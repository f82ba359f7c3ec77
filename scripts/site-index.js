// A TypeDoc plugin: writes the script that searches the site, with a record for each guide section and each name.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Comment, IndexEvent, JSX, PageEvent, RendererEvent } from "typedoc";

const ENTITIES = { lt: "<", gt: ">", amp: "&", quot: '"', "#39": "'" };
const textOf = (html) =>
  html
    .replace(/<wbr\/>|<\/?span[^>]*>/g, "")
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

export function load(app) {
  const records = [];
  app.renderer.on(PageEvent.END, (page) => {
    if (page.url === "index.html" || page.model.isDocument?.()) records.push(...sectionsOf(page));
  });
  app.renderer.on(IndexEvent.PREPARE_INDEX, ({ searchResults }) => {
    for (const it of searchResults.filter(
      (it) => !it.isDocument() && !it.inheritedFrom?.name.startsWith("EventEmitter"),
    )) {
      const text = Comment.combineDisplayParts((it.signatures?.[0].comment ?? it.comment)?.summary);
      records.push({
        name: it.name,
        title: it.getFriendlyFullName(),
        text,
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
