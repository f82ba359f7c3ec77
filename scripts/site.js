// A TypeDoc plugin: groups each class's members by task, and makes the guides easy to find by search.
import { Comment, CommentTag, Converter, IndexEvent, ReflectionKind } from "typedoc";

/** In lower case, so that Go's names match too. Within a task, members keep this order. Any other is a statistic. */
const TASKS = {
  Borrowing: "use get put lease discard tryget connect acquire release",
  Running: "run submit start",
  Registering: "register unregister",
  Finding: "has getidle getoutdated getbyfilter getall",
  Closing: "close end shutdown waitforempty isclosed [asyncdispose]",
  Managing: "open add on warm probe evict refresh setcapacity setidletimeout native",
  Statistics: "stats statsjson",
};
const ORDER = Object.values(TASKS).join(" ").split(" ");
const INHERITED = "Inherited from EventEmitter";

function taskOf({ name, inheritedFrom }) {
  if (inheritedFrom?.name.startsWith("EventEmitter")) return INHERITED;
  return (
    Object.keys(TASKS).find((task) => TASKS[task].split(" ").includes(name.toLowerCase())) ?? "Statistics"
  );
}

const rank = ({ name }) => ORDER.indexOf(name.toLowerCase()) + 1 || ORDER.length + 1;

const poolsOf = (project) =>
  project.getReflectionsByKind(ReflectionKind.Class).filter(({ name }) => name !== "PoolError");

export function load(app) {
  app.converter.on(Converter.EVENT_RESOLVE_BEGIN, ({ project }) => {
    for (const member of poolsOf(project).flatMap(({ children = [] }) => children)) {
      if (member.kindOf(ReflectionKind.Constructor)) continue;
      member.comment ??= new Comment();
      member.comment.blockTags.push(new CommentTag("@group", [{ kind: "text", text: taskOf(member) }]));
    }
  });
  app.converter.on(Converter.EVENT_END, ({ project }) => {
    for (const { children } of poolsOf(project).flatMap(({ groups = [] }) => groups))
      children.sort((a, b) => rank(a) - rank(b));
  });
  app.renderer.on(IndexEvent.PREPARE_INDEX, (event) => {
    // The index splits text at spaces alone, and ranks a word in a long page below any comment that has it.
    event.searchFieldWeights.terms = 10;
    for (const [index, result] of event.searchResults.entries()) {
      if (!result.isDocument()) continue;
      const code = result.content.filter(({ kind, text }) => kind === "code" && !text.startsWith("```"));
      event.searchFields[index].terms = code.flatMap(({ text }) => text.match(/\w+/g) ?? []).join(" ");
    }
  });
}
