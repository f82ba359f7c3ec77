import fc from "fast-check";
import { expect, test } from "vitest";
import { Entry } from "../../src/core/slots/entry.js";
import { FreeSlots } from "../../src/core/slots/free-slots.js";
import { check } from "../support/property.js";

function filled(count) {
  const free = new FreeSlots();
  const entries = Array.from({ length: count }, (_, id) => new Entry(id));
  for (const entry of entries) free.append(entry);
  return { free, entries };
}

/** The slots from head to tail: a resource's number, or "-" for an empty one. */
function layout(free) {
  let text = "-".repeat(free.leading);
  for (let entry = free.oldest; entry !== null; entry = entry.next) {
    text += entry.resource + "-".repeat(entry.emptyAfter);
  }
  return text;
}

test("resources return to their places, in whatever order their checks end", () => {
  const property = fc.property(fc.shuffledSubarray([0, 1, 2, 3, 4, 5, 6, 7]), (checked) => {
    const { free, entries } = filled(8);
    for (const id of checked) free.remove(entries[id]);
    for (const id of checked) free.restore(entries[id]);
    expect(layout(free)).toBe("01234567");
  });
  check(property);
});

test("an empty slot is taken from the head, and else from nearest the tail", () => {
  const { free } = filled(1);
  free.addEmpty(1, true);
  for (const id of [1, 2]) {
    free.addEmpty(1, false);
    free.append(new Entry(id));
  }
  const seen = [layout(free)];
  while (free.empty > 0) {
    free.removeEmpty();
    seen.push(layout(free));
  }
  expect(seen).toEqual(["-0-1-2", "0-1-2", "0-12", "012"]);
});

test.each([1, 998])("resource %i of 1,000 returns to its place from the nearer end", (index) => {
  const { free, entries } = filled(1000);
  const looked = new Set();
  for (const entry of entries) {
    const { turn } = entry;
    Object.defineProperty(entry, "turn", { get: () => looked.add(entry) && turn + 5000 });
  }
  free.remove(entries[index]);
  free.restore(entries[index]);
  expect([entries[index - 1].next, looked.size]).toEqual([entries[index], 4]);
});
