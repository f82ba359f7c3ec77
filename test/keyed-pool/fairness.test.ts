// The budget's rules, on keys that are only their figures.
import { describe, expect, test, vi } from "vitest";
import { readClock } from "../../src/internal/clock.js";
import { Deadlines } from "../../src/internal/deadlines.js";
import { link } from "../../src/internal/list.js";
import { deserves, mayAskAt } from "../../src/keyed-pool/fairness.js";
import { Reserve } from "../../src/keyed-pool/reserve.js";
import { SharedBudget } from "../../src/keyed-pool/shared-budget.js";
import { WaitingKeys } from "../../src/keyed-pool/waiting-keys.js";
import { useFakeTimers } from "../support/async.js";

useFakeTimers();

const NOW = 5000;

function key({ share = 2, queued = 50, waitingSince = 0, isHanging = false, ...others } = {}) {
  const core = { callers: { queued, waitingSince }, state: { active: share, createTimes: { isHanging } } };
  return { key: {}, share, core, refusedAt: 0, recentLoans: 0, ...others };
}

describe("Reserve", () => {
  test("ends for a key 10 s after the latest use of any other", () => {
    const reserve = new Reserve(50);
    for (const [name, now] of [
      ["a", 0],
      ["b", 100],
      ["b", 200],
    ])
      reserve.used(name, now);
    expect(["a", "b", "c"].map((name) => reserve.endsAt(name))).toEqual([10_200, 10_000, 10_200]);
  });

  test("is one less than a key's share, up to a tenth of the budget", () => {
    expect([0, 1, 2, 6, 7].map((share) => new Reserve(59).slotsFor(key({ share })))).toEqual([0, 0, 1, 5, 5]);
  });
});

describe("fairness", () => {
  test.each([
    [6, 20, NOW + 10],
    [6, 9000, NOW + 1000],
    [7, 20, 0],
  ])(
    "a queue of %i beside three resources, with creates of %i ms, may ask from %i",
    (queued, createTime, due) => {
      expect(mayAskAt(key({ share: 3, queued, waitingSince: NOW }), createTime)).toBe(due);
    },
  );

  test("a key whose creates hang may ask only once it holds nothing", () => {
    expect([0, 1].map((share) => mayAskAt(key({ share, isHanging: true }), 20))).toEqual([0, Infinity]);
  });

  test("a key that is far ahead gets nothing from one that is in use, however long it has waited", () => {
    const returned = { owner: key({ waitingSince: NOW }), entry: { offeredAt: NOW, joinedAt: 0 } };
    expect([3, 4].map((share) => deserves(key({ share }), returned, 20))).toEqual([true, false]);
  });
});

describe("SharedBudget", () => {
  function setUp(used, capacity = 10) {
    const budget = new SharedBudget(capacity, {
      waits: new Deadlines(),
      inOwnContext: (work) => work(),
      createTime: 20,
    });
    const served = [];
    budget.used = used;
    const want = (name, figures) => {
      const serve = (what) => {
        served.push(what.name === undefined ? name : `${name} takes ${what.name}`);
        budget.waiting.remove(holder);
        budget.used++;
        // As a key does, whose slots have changed.
        budget.review();
        served.push("done");
      };
      const holder = key({ ...figures, grant: serve, takeOver: serve });
      budget.enqueue(holder);
    };
    return { budget, served, want };
  }

  test("free room goes to the keys in the order that they began to want it, one after another", () => {
    const { budget, served, want } = setUp(0);
    want("short", { share: 1, refusedAt: 1 });
    want("bare", { share: 0, refusedAt: 1 });
    want("later", { share: 0, refusedAt: 2 });
    budget.review();
    expect(served).toEqual(["bare", "done", "short", "done", "later", "done"]);
  });

  test("a key that must leave the reserve holds up no smaller one", () => {
    const { budget, served, want } = setUp(48, 50);
    budget.reserve.used("other", readClock());
    want("large", { share: 30 });
    want("medium", { share: 3 });
    want("small", { share: 2 });
    budget.review();
    expect(served).toEqual(["small", "done"]);
  });

  test("a resource in a check is passed over for the next", () => {
    const { budget, served, want } = setUp(10);
    budget.idle.push(link({ name: "checked", entry: { isIdle: false } }));
    budget.idle.push(link({ name: "idle", entry: { isIdle: true } }));
    want("bare", { share: 0 });
    budget.review();
    expect(served).toEqual(["bare takes idle", "done"]);
  });

  test("the last of the room is had without a turn from when no other key has been used for 10 s", () => {
    const { budget } = setUp(9);
    budget.reserve.used("other", readClock());
    const answers = [9999, 1].map((ms) => {
      vi.advanceTimersByTime(ms);
      return budget.hasRoomFor(key());
    });
    expect(answers).toEqual([false, true]);
  });
});

test("NaN is one key to the reserve, and is no other", () => {
  const reserve = new Reserve(50);
  reserve.used(NaN, 0);
  expect([NaN, "a"].map((name) => reserve.endsAt(name))).toEqual([-Infinity, 10_000]);
  reserve.used("a", 5);
  expect([NaN, "a"].map((name) => reserve.endsAt(name))).toEqual([10_005, 10_000]);
});

test("a key that waits keeps its place, until what it must leave changes", () => {
  const waiting = new WaitingKeys();
  const [first, second] = [key({ key: "first" }), key({ key: "second" })];
  const heads = [
    [first, 1],
    [second, 1],
    [first, 1],
    [first, 2],
  ].map(([holder, reserve]) => {
    waiting.add(holder, reserve);
    return waiting.firstWithResources.key;
  });
  expect(heads).toEqual(["first", "first", "first", "second"]);
});
