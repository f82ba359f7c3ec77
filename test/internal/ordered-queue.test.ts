import fc from "fast-check";
import { expect, test } from "vitest";
import { OrderedQueue } from "../../src/internal/ordered-queue.js";
import { check, steps, weighted } from "../support/property.js";

const newItem = (rank) => ({ rank, arrival: 0, position: -1, prev: null, next: null });

test("items leave by rank and then arrival, whatever was removed from the middle", () => {
  const move = fc.tuple(weighted({ add: 6, remove: 2, shift: 1 }), fc.nat(20));
  check(
    fc.property(steps(move, 150), (moves) => {
      const queue = new OrderedQueue();
      const model = [];
      for (const [kind, n] of [...moves, ...moves.map(() => ["shift"])]) {
        if (kind === "add") {
          const item = newItem(n);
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

test("the heap's last item moves up when it fills a gap among later ones", () => {
  const queue = new OrderedQueue();
  // 99 starts the run, so the rest form a heap: 50 and its children on the left, 2 and its own on the right.
  const items = [99, 1, 50, 2, 51, 52, 3, 4].map(newItem);
  for (const item of items) queue.add(item);
  queue.remove(items[4]);
  for (const rank of [60, 61]) queue.add(newItem(rank));
  const order = [];
  for (let item = queue.first(); item !== null; item = queue.first()) {
    order.push(item.rank);
    queue.remove(item);
  }
  expect(order).toEqual([1, 2, 3, 4, 50, 52, 60, 61, 99]);
});

test("toArray is in order of arrival, whatever the ranks", () => {
  const queue = new OrderedQueue();
  const items = [5, 3, 6, 1, 7].map(newItem);
  for (const item of items) queue.add(item);
  expect(queue.toArray().map(({ rank }) => rank)).toEqual([5, 3, 6, 1, 7]);
});
