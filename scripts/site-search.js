// The site's search, in the browser: MiniSearch over each section of the guides and each name in the reference. It
// takes over the theme's dialog, and works from file:// too. The plugin puts `MiniSearch` and `records` ahead of this.
/* global document, MiniSearch, records */
const GUIDES = 4;
const NAMES = 12;

const themeField = document.getElementById("tsd-search-input");
// A copy has none of the theme's listeners.
const field = themeField.cloneNode();
themeField.replaceWith(field);
const [list, status] = ["results", "status"].map((name) => document.getElementById(`tsd-search-${name}`));
let index;

function search(query) {
  if (index === undefined) {
    index = new MiniSearch({
      fields: ["name", "title", "terms", "text"],
      tokenize: (text) => text.match(/\w+/g) ?? [],
    });
    index.addAll(records.map((record, id) => ({ ...record, id })));
  }
  const options = { prefix: true, boost: { name: 4, title: 2, terms: 3 } };
  const [all, any] = ["AND", "OR"].map((combineWith) => index.search(query, { ...options, combineWith }));
  const hits = (all.length > 0 ? all : any).map(({ id }) => records[id]);
  const [guides, names] = [
    hits.filter(({ name }) => !name).slice(0, GUIDES),
    hits.filter(({ name }) => name).slice(0, NAMES),
  ];
  // A member that is asked for by its whole name comes first.
  return /^\w+\.\w+(\(\))?$/.test(query) ? [...names, ...guides] : [...guides, ...names];
}

field.addEventListener("input", () => {
  const query = field.value.trim();
  const items = search(query).map(({ title, url }) => {
    const item = document.createElement("li");
    const link = item.appendChild(document.createElement("a"));
    link.href = document.documentElement.dataset.base + url;
    link.appendChild(
      Object.assign(document.createElement("span"), { className: "text", textContent: title }),
    );
    link.addEventListener("click", () => list.closest("dialog").close());
    return item;
  });
  list.replaceChildren(...items);
  status.textContent = query !== "" && items.length === 0 ? "Nothing was found." : "";
});

list.closest("dialog").addEventListener("keydown", (event) => {
  const stops = [field, ...list.querySelectorAll("a")];
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (event.key === "Enter" && event.target === field) stops[1]?.click();
  if (step === undefined) return;
  event.preventDefault();
  stops.at((stops.indexOf(event.target) + step) % stops.length).focus();
});

// On a phone each row of a table is a card, whose cells need their headings.
for (const table of document.querySelectorAll(".tsd-typography table")) {
  const headings = [...table.querySelectorAll("th")].map((heading) => heading.textContent);
  for (const cell of table.querySelectorAll("td")) cell.dataset.heading = headings[cell.cellIndex];
}
