// A TypeDoc plugin: groups each class's members by task, and lets wide tables fit.
import { Comment, CommentTag, Converter, PageEvent, ReflectionKind } from "typedoc";

/** In lower case, so that Go's names match too. Within a task, members keep this order. Any other is a statistic. */
const TASKS = {
  Borrowing: "use get put lease discard tryget connect acquire release",
  Running: "run submit start",
  Registering: "register unregister",
  Finding: "has getidle getoutdated getbyfilter getall",
  Closing: "close end shutdown waitforempty isclosed [asyncdispose]",
  Managing: "open add on warm probe evict refresh setcapacity setidletimeout native",
  Statistics: "stats statsjson loans",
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
  app.renderer.on(PageEvent.END, (page) => {
    // A cell such as 10/0/45 may break at its slashes, so that a wide table fits.
    page.contents = page.contents.replace(/(?<=<t[dh]>)[^<]+/g, (cell) => cell.replaceAll("/", "/<wbr>"));
  });
}
