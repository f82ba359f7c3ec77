// Clients that have less than today's pg has: older releases, pg-native, and the mocks of a program's tests.
import { EventEmitter } from "node:events";
import { expect, test, vi } from "vitest";
import { readClock } from "../../src/internal/clock.js";
import { isLikelyServed } from "../../src/pg/likely-served.js";
import { Session } from "../../src/pg/session.js";
import { useFakeTimers } from "../support/async.js";

useFakeTimers();

const LOST = new Error("lost");

function setUp(innards) {
  const query = vi.fn();
  const client = Object.assign(new EventEmitter(), { query, end: vi.fn(), ...innards });
  const onLost = vi.fn();
  return { client, query, onLost, session: new Session(client, onLost) };
}

test.each([{}, { connection: {} }, { connection: { stream: {} } }])(
  "with only %j, a client is alive, idle and outside a transaction, and can be dropped",
  (innards) => {
    const { client, session } = setUp(innards);
    session.holdProcess(false);
    expect([session.isAlive, session.isBusy, session.isInTransaction]).toEqual([true, false, false]);
    session.dropSocket();
    expect(client.end).toHaveBeenCalledTimes("connection" in innards ? 0 : 1);
  },
);

test("one that is ending is not ended twice, nor one that has ended", () => {
  const [ending, ended] = [setUp({ _ending: true }), setUp()];
  ending.session.dropSocket();
  ended.client.emit("end");
  const then = vi.fn();
  ended.session.end(then);
  expect([then.mock.calls, ended.session.isAlive]).toEqual([[[]], false]);
  expect([ending, ended].map(({ client }) => client.end.mock.calls)).toEqual([[], []]);
});

test.each(["_queryQueue", "queryQueue", "_sentQueryQueue"])("a query in %s makes it busy", (name) => {
  expect([[], ["query"]].map((queue) => setUp({ [name]: queue }).session.isBusy)).toEqual([false, true]);
});

test.each(["error", "end"])("%s alone ends the wait for its queries", (event) => {
  const { client, session } = setUp({ readyForQuery: false });
  const settled = vi.fn();
  session.whenSettled(settled);
  expect(settled).not.toHaveBeenCalled();
  client.emit(event, LOST);
  expect(settled).toHaveBeenCalledTimes(1);
});

test("its first error is the one that counts, and nobody has heard it", () => {
  const { client, session, onLost } = setUp();
  const heard = [LOST, new Error("later")].map((error) => client.emit("error", error));
  expect([heard, session.failure, onLost.mock.calls]).toEqual([[false, false], LOST, [[LOST]]]);
});

test("a program may replace a method that the pool watches, by assignment or by definition", () => {
  const descriptor = Object.getOwnPropertyDescriptor(setUp().client, "emit");
  expect(descriptor).toMatchObject({ configurable: true, writable: true });
});

test("the arguments of a query reach it in their own form", () => {
  const { client, query } = setUp();
  const [submittable, config] = [{ submit() {} }, { callback() {} }];
  client.query(submittable);
  client.query(config, () => {});
  expect([Object.keys(submittable), query.mock.calls.map(({ length }) => length)]).toEqual([
    ["submit"],
    [1, 2],
  ]);
});

test("it is likely to serve for under a second after a release, and for under ten while it runs a query", () => {
  const { client, session } = setUp();
  const after = (ms) => {
    vi.advanceTimersByTime(ms);
    return isLikelyServed([session]);
  };
  session.entry = { idleSince: readClock() };
  expect([after(999), after(1)]).toEqual([true, false]);
  client.readyForQuery = false;
  expect([after(5000), after(9999), after(1)]).toEqual([true, true, false]);
});
