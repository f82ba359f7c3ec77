// Every error and warning that src/ can give, and those that docs/errors.md lists. In both, … stands for any text.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { ROOT } from "../support/run.js";

/** Which argument is the message, for each function that passes one on. */
const PASS_ON = { misuseError: 0, "#misuse": 0, stacklessError: 1, warn: 0 };
/** These repeat a message of the user's or of pg's. */
const REPEAT = ["fail", "copyOf"];

const descendants = (node) => [node, ...node.getChildren().flatMap(descendants)];
const nodes = readdirSync(join(ROOT, "src"), { recursive: true })
  .filter((name) => name.endsWith(".ts"))
  .map((name) => ts.createSourceFile(name, readFileSync(join(ROOT, "src", name), "utf8"), 99, true))
  .flatMap(descendants);

const joinAll = (heads, tails) => heads.flatMap((head) => tails.map((tail) => head + tail));

function valueOf(identifier) {
  for (let scope = identifier.parent; scope !== undefined; scope = scope.parent) {
    const declared = (scope.statements ?? []).flatMap((it) => it.declarationList?.declarations ?? []);
    const found = declared.find(({ name }) => name.getText() === identifier.text);
    if (found !== undefined) return found.initializer;
  }
}

/** The one message that another class puts together. */
const endings = () =>
  nodes
    .filter((it) => ts.isTemplateExpression(it) && it.getSourceFile().fileName.endsWith("endings.ts"))
    .flatMap(textsOf);

/** The texts that an expression can have. */
function textsOf(node) {
  if (ts.isStringLiteralLike(node)) return [node.text];
  if (ts.isConditionalExpression(node)) return [node.whenTrue, node.whenFalse].flatMap(textsOf);
  if (ts.isIdentifier(node) && valueOf(node) !== undefined) return textsOf(valueOf(node));
  if (ts.isTemplateExpression(node)) {
    const add = (texts, span) => joinAll(joinAll(texts, textsOf(span.expression)), [span.literal.text]);
    return node.templateSpans.reduce(add, [node.head.text]);
  }
  if (node.expression?.getText() === "this.#endings.describe") return endings();
  if (!ts.isBinaryExpression(node)) return ["…"];
  const [left, right] = [node.left, node.right].map(textsOf);
  return { "+": joinAll(left, right), "??": [...left, ...right] }[node.operatorToken.getText()] ?? ["…"];
}

function messageOf(node) {
  const name = node.expression?.getText().replace(/^this\./, "");
  if (ts.isCallExpression(node))
    return Object.hasOwn(PASS_ON, name) ? node.arguments[PASS_ON[name]] : undefined;
  const isError = ts.isNewExpression(node) && /Error$|^DOMException$|^Kind$/.test(name);
  return isError ? node.arguments[name === "PoolError" ? 1 : 0] : undefined;
}

const functionOf = (node) =>
  ts.findAncestor(node, (it) => ts.isFunctionDeclaration(it) || ts.isMethodDeclaration(it))?.name.getText();

/** A message that cannot be read from the source comes out as a bare …, which no item fits. */
export const messages = [
  ...new Set(
    nodes
      .filter((node) => messageOf(node) && ![...Object.keys(PASS_ON), ...REPEAT].includes(functionOf(node)))
      .flatMap((node) => textsOf(messageOf(node))),
  ),
];

/** The codes of errors and of warnings. */
export const codes = new Set(
  nodes.flatMap((node) => {
    const isCode = ts.findAncestor(node, ts.isTypeAliasDeclaration)?.name.text === "PoolErrorCode";
    return ts.isStringLiteral(node) && (isCode || node.text.startsWith("POOLS_TS_")) ? [node.text] : [];
  }),
);

const manual = readFileSync(join(ROOT, "docs/errors.md"), "utf8").replaceAll("\n  ", " ");

/** An item begins with its codes and messages, and has its advice after a colon. */
export const documented = [...manual.matchAll(/^- ((?:`[^`]+`(?:, )?)+): \S/gm)]
  .flatMap(([, list]) => list.slice(1, -1).split("`, `"))
  .map((text) => ({ text, fits: (message) => text.split("…").every((it) => message.includes(it.trim())) }));
