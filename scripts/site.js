// A TypeDoc plugin: groups each class's members by task, and fits shared options to the pool whose page it is.
import { Comment, CommentTag, Converter, ReflectionKind } from "typedoc";

/** In lower case, so that Go's names match too. Within a task, members keep this order. Any other is a statistic. */
const TASKS = {
  Borrowing: "use get put lease discard renew tryget connect acquire release",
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

/** The pool whose defaults each page gives first. */
const OPTIONS = { CreatePoolOptions: "`createPool`", KeyedPoolOptions: "`KeyedPool`" };

/** A default reads such as "0 in `new ResourcePool`; 3 in `createPool` and `KeyedPool`". */
function fitOptions({ children, groups }, pool) {
  const isOwn = new Set(children.filter(({ inheritedFrom }) => !inheritedFrom));
  for (const group of groups) group.children.sort((a, b) => isOwn.has(b) - isOwn.has(a));
  for (const option of children) {
    // It would say "Inherited from Omit".
    option.inheritedFrom = undefined;
    const tag = option.comment.getTag("@defaultValue");
    const clauses = Comment.combineDisplayParts(tag.content).split("; ");
    clauses.sort((a, b) => b.includes(pool) - a.includes(pool));
    tag.content = [{ kind: "text", text: clauses.join("; ") }];
  }
}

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
    // The compiler needs the rare overloads first, and a reader the usual one, which has the example.
    const hasExample = ({ comment }) => comment?.getTag("@example") !== undefined;
    for (const { signatures } of project.getReflectionsByKind(ReflectionKind.Function))
      signatures.sort((a, b) => hasExample(b) - hasExample(a));
    for (const [name, pool] of Object.entries(OPTIONS))
      fitOptions(project.getChildByName(["pools-ts", name]), pool);
  });
}
