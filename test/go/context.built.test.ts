import { expect, test } from "vitest";
import { evaluate } from "../support/run.js";

test("a context's timer keeps the process alive until it fires or is cancelled", async () => {
  const program = `
    import { context, Hour, Millisecond } from "pools-ts/go";
    const [, cancel] = context.WithTimeout(context.TODO(), Hour);
    cancel();
    context.WithCancel(context.TODO());
    const [ctx] = context.WithTimeout(context.TODO(), 50 * Millisecond);
    ctx.addEventListener("abort", () => console.log(ctx.reason.name));`;
  expect(await evaluate(program)).toBe("TimeoutError");
});
