import fc from "fast-check";
import { test } from "vitest";
import { OrderedQueue } from "../../src/internal/ordered-queue.js";
import { check, steps, weighted } from "../support/property.js";

test("items leave by rank and then arrival, whatever was removed from the middle", () => {
  const move = fc.tuple(weighted({ add: 6, remove: 2, shift: 1 }), fc.nat(20));
  check(
    fc.property(steps(move, 150), (moves) => {
      const queue = new OrderedQueue();
      const model = [];
      for (const [kind, n] of [...moves, ...moves.map(() => ["shift"])]) {
        if (kind === "add") {
          const item = { rank: n, arrival: 0, position: -1, prev: null, next: null };
          queue.add(item);
          model.splice(model.findLastIndex(({ rank }) => rank <= n) + 1, 0, item);
        } else if (model.length > 0) {
          queue.remove(model.splice(kind === "shift" ? 0 : n % model.length, 1)[0]);
        }
        if (queue.first() !== (model[0] ?? null) || queue.size !== model.length) return false;
      }
      return true;
    }),
  );
});
