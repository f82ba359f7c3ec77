// The budget's rules, on keys that are only their figures.
import { describe, expect, test, vi } from "vitest";
import { readClock } from "../../src/internal/clock.js";
import { Deadlines } from "../../src/internal/deadlines.js";
import { link } from "../../src/internal/list.js";
import { Activity } from "../../src/keyed-pool/activity.js";
import { Fairness } from "../../src/keyed-pool/fairness.js";
import { SharedBudget } from "../../src/keyed-pool/shared-budget.js";
import { useFakeTimers } from "../support/async.js";

useFakeTimers();

const NOW = 5000;

function key({ share = 2, queued = 50, waitingSince = 0, hangingSince = Infinity, ...others } = {}) {
  const core = { queued, waitingSince, books: { active: share, createTimes: { hangingSince } } };
  return {
    share,
    core,
    seenAt: -Infinity,
    hungrySince: 0,
    stalledSince: NOW,
    stuckSince: Infinity,
    ...others,
  };
}

const holding = (owner, idleSince = 0) => ({ owner, entry: { idleSince, joinedAt: 0, isIdle: true } });

describe("Activity", () => {
  function seen(...visits) {
    const activity = new Activity();
    const keys = { a: key(), b: key(), c: key() };
    for (const [name, now, leastAbsence] of visits) activity.saw(keys[name], now, leastAbsence);
    return Object.values(keys).map((visitor) => activity.othersExpectedUntil(visitor));
  }

  test("a key is expected for ten of its own gaps, not of the crowd's", () => {
    expect(seen(["a", 0, 1], ["b", 100, 1], ["a", 101, 1])).toEqual([1100, 1111, 1111]);
  });

  test("a key's own calls do not count among the others'", () => {
    expect(seen(["a", 0, 100], ["a", 1, 100])).toEqual([0, 101, 101]);
  });

  test("the two that are expected longest are kept, in whatever order they come", () => {
    expect(seen(["a", 0, 300], ["b", 0, 200], ["c", 0, 100])).toEqual([200, 300, 300]);
    expect(seen(["a", 0, 100], ["b", 0, 200], ["c", 0, 300])).toEqual([300, 300, 200]);
  });
});

describe("Fairness", () => {
  const takeAt = (taker, idleSince = 0, createTime = 20) =>
    new Fairness(50, { createTime }).mayTakeAt(taker, holding(key(), idleSince), 50, NOW);

  test("a key with nothing takes even what has just come back", () => {
    expect(takeAt(key({ share: 0 }), NOW)).toBe(0);
  });

  test("where creates take no time, what came back since a key began to wait is left a millisecond", () => {
    expect([takeAt(key(), NOW, 0), takeAt(key({ hungrySince: NOW }), NOW, 0)]).toEqual([NOW + 1, NOW]);
  });

  test.each([
    [6, NOW + 10],
    [7, 2],
  ])("a queue of %i beside three resources may take one from %i", (queued, due) => {
    expect(takeAt(key({ share: 3, queued, waitingSince: NOW }))).toBe(due);
  });

  test("a key whose creates hang may come to hold two, and no more", () => {
    expect([1, 2].map((share) => takeAt(key({ share, hangingSince: 0 })))).toEqual([2, Infinity]);
  });

  test.each([
    [2, 200, true],
    [2, 199, false],
    [1, 200, false],
  ])("a key with %i, whose loans have not ended for %i ms, waits for the others: %s", (share, ms, waits) => {
    const fairness = new Fairness(50, { createTime: 20 });
    const idle = holding(key(), NOW - 50);
    fairness.parked(idle);
    expect(fairness.mayTakeAt(key({ share, stuckSince: NOW - ms }), idle, 50, NOW) > NOW).toBe(waits);
  });

  test("a key that is far ahead gets nothing from one that is in use, however long it has waited", () => {
    const fairness = new Fairness(50, { createTime: 20 });
    const returned = holding(key({ waitingSince: NOW }));
    expect([3, 4].map((share) => fairness.deserves(key({ share }), returned, NOW))).toEqual([true, false]);
  });
});

describe("SharedBudget", () => {
  function setUp(used) {
    const budget = new SharedBudget(10, { waits: new Deadlines(), home: (work) => work(), createTime: 20 });
    const served = [];
    budget.used = used;
    const want = (name, figures) => {
      const list = figures.share === 0 ? budget.bare : budget.short;
      const serve = (what) => {
        served.push(what.name === undefined ? name : `${name} takes ${what.name}`);
        list.remove(place);
        budget.used++;
        // As a key does, whose slots have changed.
        budget.review();
        served.push("done");
      };
      const place = list.push(link(key({ ...figures, grant: serve, seize: serve })));
      budget.isWanted = true;
    };
    return { budget, served, want };
  }

  test("free room goes to the keys in the order that they began to want it, one after another", () => {
    const { budget, served, want } = setUp(0);
    want("short", { share: 1, hungrySince: 1 });
    want("bare", { share: 0, hungrySince: 1 });
    want("later", { share: 0, hungrySince: 2 });
    budget.review();
    expect(served).toEqual(["bare", "done", "short", "done", "later", "done"]);
  });

  test("a resource in a check is passed over for the next", () => {
    const { budget, served, want } = setUp(10);
    budget.idle.push(link({ name: "checked", entry: { isIdle: false } }));
    budget.idle.push(link({ name: "idle", entry: { isIdle: true } }));
    want("bare", { share: 0 });
    budget.review();
    expect(served).toEqual(["bare takes idle", "done"]);
  });

  test("the last of the room is had without a turn from when no other key is expected", () => {
    const { budget } = setUp(9);
    budget.fairness.parked(holding(key(), readClock()));
    const answers = [199, 1].map((ms) => {
      vi.advanceTimersByTime(ms);
      return budget.hasRoomFor(key());
    });
    expect(answers).toEqual([false, true]);
  });
});
