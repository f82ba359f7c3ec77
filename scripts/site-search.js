// The site's search, in the browser: MiniSearch over each section of the guides and each name in the reference. It
// takes over the theme's dialog, and works from file:// too. The plugin puts `MiniSearch` and `records` ahead of this.
/* global document, MiniSearch, records */
const EXACT = 5;
const GUIDES = 4;
const NAMES = 12;
const EXCERPT = 120;
/** Among entries of one name, those that new code uses. */
const USUAL = /^pools-ts\.((ResourcePool|CreatePoolOptions)\.)?\w+$/;

const themeField = document.getElementById("tsd-search-input");
// A copy has none of the theme's listeners.
const field = themeField.cloneNode();
field.removeAttribute("maxlength");
themeField.replaceWith(field);
const [list, status] = ["results", "status"].map((name) => document.getElementById(`tsd-search-${name}`));
const dialog = list.closest("dialog");
let index;

/** How much of `message`, in which … stands for any text, the query repeats. 0 if they differ. */
function overlap(message, query) {
  const pieces = message.split("…").map((piece) => piece.trim());
  if (pieces.every((piece) => query.includes(piece))) return pieces.join("").length;
  return query.split(" ").length > 2 && message.includes(query) ? 1 : 0;
}

/** How well `name` names an entry: by its case, and then by being the usual one. 0 if it does not. */
function fit(name, title) {
  if (!`.${title}`.toLowerCase().endsWith(`.${name.toLowerCase()}`)) return 0;
  return (`.${title}`.endsWith(`.${name}`) ? 1 : 0.5) + (USUAL.test(title) ? 0.4 : 0);
}

/** A pasted message leads to its cure, and then a whole name to its entry. */
function findExactly(query) {
  // A log in JSON escapes the quotes of a message.
  const line = query.replaceAll('\\"', '"');
  const path = query.replace(/^(new|await) |\(.*\);?$/g, "");
  // In `pool.get`, the first part is the user's own variable.
  const name = records.some(({ title }) => fit(path, title)) ? path : path.replace(/^[\w.]+\./, "");
  const score = ({ messages, title, name: own }) => {
    if (messages) return 2 * Math.max(...messages.map((message) => overlap(message, line)));
    return own ? fit(name, title) : 0;
  };
  return records.filter(score).sort((a, b) => score(b) - score(a));
}

function search(query) {
  if (index === undefined) {
    index = new MiniSearch({
      fields: ["name", "title", "terms", "text"],
      tokenize: (text) => text.match(/\w+/g) ?? [],
    });
    index.addAll(records.map((record, id) => ({ ...record, id })).filter(({ messages }) => !messages));
  }
  const options = { prefix: true, boost: { name: 4, title: 2, terms: 3 } };
  const [all, any] = ["AND", "OR"].map((combineWith) => index.search(query, { ...options, combineWith }));
  const hits = (all.length > 0 ? all : any).map(({ id }) => records[id]);
  return new Set([
    ...findExactly(query).slice(0, EXACT),
    ...hits.filter(({ name }) => !name).slice(0, GUIDES),
    ...hits.filter(({ name }) => name).slice(0, NAMES),
  ]);
}

/** A guide's text from just before the query, and any other's from its start. */
function excerptOf({ text, name, messages }, query) {
  const at = name || messages ? 0 : text.toLowerCase().indexOf(query.toLowerCase());
  const from = at < EXCERPT / 3 ? 0 : text.lastIndexOf(" ", at - EXCERPT / 3) + 1;
  return `${from > 0 ? "… " : ""}${text.slice(from, from + EXCERPT)}${from + EXCERPT < text.length ? "…" : ""}`;
}

/** Through the theme's own listeners, which also remove its overlay and let the page scroll again. */
function closeDialog() {
  for (const type of ["cancel", "animationend"]) dialog.dispatchEvent(new Event(type));
}

const element = (tag, properties) => Object.assign(document.createElement(tag), properties);

field.addEventListener("input", () => {
  const query = field.value.trim();
  const items = [...search(query)].map((record) => {
    const item = element("li");
    const href = document.documentElement.dataset.base + record.url;
    item
      .appendChild(element("a", { href, onclick: closeDialog }))
      .append(
        element("span", { className: "title", textContent: record.title }),
        element("small", { textContent: excerptOf(record, query) }),
      );
    return item;
  });
  list.replaceChildren(...items);
  status.textContent = query !== "" && items.length === 0 ? "Nothing was found." : "";
});

dialog.addEventListener("close", () => {
  field.value = "";
  field.dispatchEvent(new Event("input"));
});

dialog.addEventListener("keydown", (event) => {
  const stops = [field, ...list.querySelectorAll("a")];
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (event.key === "Enter" && event.target === field) {
    // Or the key would go on to press the button that opens the dialog, once that has the focus again.
    event.preventDefault();
    stops[1]?.click();
  }
  if (step === undefined) return;
  event.preventDefault();
  stops.at((stops.indexOf(event.target) + step) % stops.length).focus();
});

// In a narrow column each row of a table is a card, whose cells need their headings.
for (const table of document.querySelectorAll(".tsd-typography table")) {
  const headings = [...table.querySelectorAll("th")].map((heading) => heading.textContent);
  for (const cell of table.querySelectorAll("td")) cell.dataset.heading = headings[cell.cellIndex];
}
