// The parts that predict, each alone.
import { describe, expect, test, vi } from "vitest";
import { Churn } from "../../src/core/creation/churn.js";
import { Demand } from "../../src/core/creation/demand.js";
import { CreateTimes } from "../../src/core/slots/create-times.js";
import { readClock } from "../../src/internal/clock.js";
import { Deadlines } from "../../src/internal/deadlines.js";
import { useFakeTimers } from "../support/async.js";

useFakeTimers();

const pass = (ms) => vi.advanceTimersByTime(ms);

describe("CreateTimes", () => {
  function setUp() {
    const times = new CreateTimes({ createTime: undefined });
    const took = (ms, hasSucceeded = true) => {
      const create = times.begin();
      pass(ms);
      times.end(create, hasSucceeded);
      return times.usual;
    };
    return { times, took };
  }

  test("a key goes by the others until it has a time of its own", () => {
    const shared = { createTime: 40 };
    const times = new CreateTimes(shared);
    expect(times.usual).toBe(40);
    const create = times.begin();
    pass(80);
    times.end(create, true);
    expect([times.usual, shared.createTime]).toEqual([80, 50]);
  });

  test("a failure says nothing of the usual time", () => {
    const { took } = setUp();
    expect([took(100), took(1, false)]).toEqual([100, 100]);
  });

  test.each([
    [25, 25],
    [400, 100],
  ])("after 100 ms, a create of %i makes the usual %d", (ms, usual) => {
    const { took } = setUp();
    expect([took(100), took(ms)]).toEqual([100, usual]);
  });

  test("the doubt lasts until a create succeeds, or the last overdue one ends", () => {
    const { times, took } = setUp();
    took(20);
    const hanging = [times.begin(), times.begin()];
    pass(80);
    const seen = [[times.overdue, times.isHanging]];
    for (const create of hanging) {
      times.end(create, false);
      seen.push([times.overdue, times.isHanging]);
    }
    expect(seen).toEqual([
      [2, true],
      [1, true],
      [0, false],
    ]);
  });

  test("a create is lost once it is both overdue and overtaken", () => {
    const { times, took } = setUp();
    took(20);
    const [first, , failing, third, last] = Array.from({ length: 5 }, () => times.begin());
    times.end(failing, false);
    pass(20);
    times.end(third, true);
    const seen = [times.lost];
    pass(60);
    seen.push(times.lost, times.overdue);
    times.end(first, true);
    seen.push(times.lost);
    times.end(last, false);
    expect([...seen, times.lost]).toEqual([0, 2, 3, 1, 1]);
  });
});

describe("Demand", () => {
  /** A queue of ten beside one resource. */
  function setUp(usual = 100) {
    const state = {
      active: 1,
      expected: 0,
      createTimes: { usual },
      settings: { idleTimeout: 1000 },
      shared: { waits: new Deadlines() },
    };
    const callers = { queued: 10 };
    const demand = new Demand({ state, callers, changed() {} });
    const comeBackAfter = (ms) => {
      callers.queued = 0;
      demand.stopSampling();
      pass(ms);
      callers.queued = 10;
    };
    return { demand, state, callers, comeBackAfter };
  }

  test.each([
    [1.9, 10],
    [2, 1],
  ])("with creates of %d ms, %i begin without a sample", (usual, count) => {
    expect(setUp(usual).demand.measure()).toBe(count);
  });

  test("neither a create nor a newcomer puts off the sample", () => {
    const { demand } = setUp();
    demand.createBegan();
    demand.measure();
    pass(9);
    expect(demand.measure()).toBe(1);
    pass(1);
    expect(demand.measure()).toBe(10);
  });

  test("what a sample asked for stands, though the queue then drains", () => {
    const { demand, callers } = setUp();
    demand.measure();
    pass(10);
    demand.measure();
    callers.queued = 5;
    pass(10);
    expect(demand.measure()).toBe(5);
  });

  test.each([
    [9, 10],
    [10, 1],
    [11, 1],
  ])("and through a rest, until creates cover the queue: %i of them leave %i", (expected, count) => {
    const { demand, state } = setUp();
    demand.measure();
    pass(10);
    state.expected = expected;
    demand.stopSampling();
    state.expected = 0;
    expect(demand.measure()).toBe(count);
  });

  test("a queue that lasts has not recurred", () => {
    const { demand, comeBackAfter } = setUp();
    demand.measure();
    comeBackAfter(999);
    const counts = [demand.measure(), demand.measure()];
    demand.stopSampling();
    expect([...counts, demand.measure()]).toEqual([2, 2, 2]);
  });

  test("nor has one that comes an idleTimeout later", () => {
    const { demand, comeBackAfter } = setUp();
    demand.measure();
    comeBackAfter(1000);
    expect(demand.measure()).toBe(1);
  });
});

describe("Churn", () => {
  function setUp() {
    const churn = new Churn({ failed: vi.fn(), reset: vi.fn() });
    const make = () => {
      const entry = { uses: 0, joinedAt: readClock() };
      churn.created(entry, churn.rounds);
      return entry;
    };
    const serve = (entry) => {
      entry.uses++;
      churn.review();
      return churn.rounds;
    };
    return { churn, make, serve };
  }

  test("the backoff begins with the second round, at its shortest", () => {
    const { churn, make } = setUp();
    for (let round = 0; round < 3; round++) churn.wasted(make());
    expect(churn.pause.failed.mock.calls).toEqual([[0], [1]]);
  });

  test("a resource from before the doubt does not settle it", () => {
    const { churn, make, serve } = setUp();
    const old = make();
    churn.wasted(make());
    expect(serve(old)).toBe(1);
  });

  test("the first made since does, though another is wasted meanwhile", () => {
    const { churn, make, serve } = setUp();
    churn.wasted(make());
    const [first, second] = [make(), make()];
    churn.wasted(second);
    expect(serve(first)).toBe(0);
  });

  test("and if that one is wasted, the next", () => {
    const { churn, make, serve } = setUp();
    churn.wasted(make());
    churn.wasted(make());
    expect(serve(make())).toBe(0);
  });
});
