// The pool that NewResourcePool makes from eight arguments, and the rest of today's Vitess.
import fc from "fast-check";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import * as pools from "../../src/go/index.js";
import {
  advance,
  catchUncaught,
  deferred,
  hang,
  settle,
  throwing,
  track,
  useFakeTimers,
} from "../support/async.js";
import { checkInterleavings } from "../support/interleave.js";
import { check, steps, weighted } from "../support/property.js";
import { record } from "../support/server.js";
import { LATER_FORMS } from "./forms.js";

useFakeTimers();

const { Millisecond } = pools;
const DOWN = new Error("down");

function setUp({
  capacity = 1,
  idle = 0,
  lifetime = 0,
  logWait = null,
  check = null,
  interval = 0,
  extra,
  form,
} = {}) {
  const server = { made: 0, closed: [], failure: null };
  const dial = () => {
    if (server.failure !== null) return [null, server.failure];
    const id = ++server.made;
    return [{ id, Close: () => void server.closed.push(id), ...extra }, null];
  };
  const rest = LATER_FORMS[form]?.() ?? [lifetime * Millisecond, logWait, check, interval * Millisecond];
  const pool = pools.NewResourcePool(dial, capacity, 5, idle * Millisecond, ...rest);
  return { pool, server, get: async () => (await pool.Get())[0] };
}

test("StatsJSON has the eleven keys", async () => {
  const { pool, get } = setUp({ idle: 1000 });
  await get();
  expect(pool.StatsJSON()).toBe(
    '{"Capacity": 1, "Available": 0, "Active": 1, "InUse": 1, "MaxCapacity": 5, "WaitCount": 0, "WaitTime": 0, "IdleTimeout": 1000000000, "IdleClosed": 0, "MaxLifetimeClosed": 0, "Exhausted": 1}',
  );
});

test("a closed pool stays closed, and closing it again is no error", async () => {
  const { pool } = setUp();
  await pool.Close();
  expect([await pool.SetCapacity(0), await pool.SetCapacity(1)]).toEqual([null, pools.ErrClosed]);
});

describe("a signal", () => {
  test("gives ErrCtxTimeout if it has aborted, and ErrTimeout if it aborts in the queue", async () => {
    const { pool, get } = setUp();
    expect((await pool.Get(AbortSignal.abort()))[1]).toBe(pools.ErrCtxTimeout);
    await get();
    const context = new AbortController();
    const waiting = pool.Get(context.signal);
    context.abort();
    expect((await waiting)[1]).toBe(pools.ErrTimeout);
    expect([pools.ErrTimeout, pools.ErrCtxTimeout]).toMatchObject([
      { code: "POOL_TIMEOUT", message: "resource pool timed out" },
      { code: "POOL_TIMEOUT", message: "resource pool context already expired" },
    ]);
  });

  test.each([
    ["2014", (dial) => pools.NewResourcePool(dial, 1, 1, 0)],
    ["today", (dial) => pools.NewResourcePool(dial, 1, 1, 0, 0, null, null, 0)],
    ["RoundRobin", (dial, pool = pools.NewRoundRobin(1, 0)) => (pool.Open(dial), pool)],
  ])("reaches the factory that runs for its caller, and no longer: %s", async (_, make) => {
    const signals = [];
    const pool = make(({ signal }) =>
      signals.push(signal) > 1
        ? [{ Close() {} }, null]
        : new Promise((end) => (signal.onabort = () => end([null, signal.reason]))),
    );
    const [first, second] = [new AbortController(), new AbortController()];
    const calls = [first, second].map(({ signal }) => pool.Get(signal));
    first.abort(DOWN);
    expect((await Promise.all(calls)).map(([, err]) => err)).toEqual([DOWN, null]);
    second.abort();
    expect(signals.map(({ reason }) => reason)).toEqual([DOWN, undefined]);
  });
});

describe("a new resource is made at once", () => {
  test("after Put(null); if that fails, the slot is left empty", async () => {
    const { pool, server, get } = setUp();
    await get();
    pool.Put(null);
    expect([server.made, pool.Active(), pool.Available()]).toEqual([2, 1, 1]);
    await get();
    server.failure = DOWN;
    pool.Put(null);
    expect([pool.Active(), pool.Available()]).toEqual([0, 1]);
  });

  test("after an idle expiry", async () => {
    const { pool, server, get } = setUp({ capacity: 3, idle: 10 });
    pool.Put(await get());
    await advance(25);
    expect([server.closed, pool.IdleClosed(), pool.Active()]).toEqual([[1, 2], 2, 1]);
  });

  test.each([
    [0, 200],
    [0.999999, 100],
  ])("after a lifetime, which a draw of %f makes %i ms", async (draw, lifetime) => {
    vi.spyOn(Math, "random").mockReturnValue(draw);
    const { pool, server, get } = setUp({ lifetime: 100 });
    pool.Put(await get());
    await advance(lifetime - 1);
    expect(server.made).toBe(1);
    await advance(2);
    expect([server.made, pool.MaxLifetimeClosed()]).toEqual([2, 1]);
  });

  test("but not for a slot that is going", async () => {
    const { pool, server, get } = setUp({ capacity: 2, lifetime: Infinity });
    await Promise.all([get(), get()]);
    for (const capacity of [1, 0]) await Promise.all([pool.SetCapacity(capacity), pool.Put(null)]);
    expect(server.made).toBe(2);
  });
});

describe("Expired", () => {
  test("is asked at each Put, and alone decides", async () => {
    const Expired = vi.fn(() => false);
    const { pool, server, get } = setUp({ lifetime: 100, extra: { Expired } });
    const resource = await get();
    await advance(1000);
    pool.Put(resource);
    await advance(1000);
    expect(await get()).toBe(resource);
    Expired.mockReturnValue(true);
    pool.Put(resource);
    expect([server.closed, server.made, pool.MaxLifetimeClosed(), Expired.mock.contexts]).toEqual([
      [1],
      2,
      1,
      [resource, resource],
    ]);
    for (const [lifetime] of Expired.mock.calls)
      expect(Math.abs(lifetime / Millisecond - 150)).toBeLessThanOrEqual(50);
  });

  test("is given 0 without a maxLifetime, and costs no slot if it throws", async () => {
    const uncaught = catchUncaught();
    const Expired = vi.fn(throwing(DOWN));
    const { pool, get } = setUp({ extra: { Expired } });
    pool.Put(await get());
    await settle();
    expect([Expired.mock.calls, uncaught, pool.Available()]).toEqual([[[0]], [DOWN], 1]);
  });
});

test("logWait hears of each wait that WaitCount counts, before its caller goes on", async () => {
  const logWait = vi.fn();
  const { pool, get } = setUp({ logWait });
  const resource = await get();
  const [start, context] = [new Date(), new AbortController()];
  const calls = [pool.Get(context.signal), pool.Get().then(() => [...logWait.mock.calls])];
  await advance(7);
  context.abort();
  pool.Put(resource);
  expect([await calls[1], pool.WaitCount()]).toEqual([[[start, 7 * Millisecond]], 1]);
});

describe("refreshCheck", () => {
  test("retires every resource when it says so, while callers go on being served", async () => {
    const check = vi.fn(async () => [false, null]);
    const { pool, server, get } = setUp({ capacity: 2, check, interval: 10 });
    const [lent, idle] = [await get(), await get()];
    pool.Put(idle);
    await advance(25);
    expect([check.mock.calls.length, server.closed]).toEqual([2, []]);
    check.mockReturnValueOnce([true, null]);
    await advance(5);
    expect([server.closed, (await get()).id]).toEqual([[2], 3]);
    pool.Put(lent);
    expect(server.closed).toEqual([2, 1]);
  });

  test.each([
    ["gives an error beside true", () => [true, DOWN], "down", [1]],
    ["gives no error at all", () => [true], undefined, [1]],
    ["throws", throwing(DOWN), "down", []],
    ["gives no pair", () => true, "refreshCheck's result must be a [boolean, error] pair, got true", []],
    ["hangs", hang, "refreshCheck timed out after 100 ms (10 intervals)", []],
  ])("that %s is asked again", async (_, first, message, closed) => {
    const check = vi.fn(() => [false, null]).mockImplementationOnce(first);
    const { pool, server, get } = setUp({ check, interval: 10 });
    const errors = record(pool.native, "createError");
    pool.Put(await get());
    await advance(120);
    expect([errors.map(([error]) => error.message), server.closed]).toEqual([
      message ? [message] : [],
      closed,
    ]);
    expect(check.mock.calls.length).toBeGreaterThan(1);
  });

  test.each([5, 15])("leaves no timer in a pool that is closed after %i ms", async (ms) => {
    const answer = deferred();
    const { pool } = setUp({ check: () => answer.promise, interval: 10 });
    await advance(ms);
    await pool.Close();
    answer.resolve([true, null]);
    await settle();
    expect(vi.getTimerCount()).toBe(0);
  });

  test("needs both the check and an interval", () => {
    setUp({ check: hang });
    setUp({ interval: 10 });
    expect(vi.getTimerCount()).toBe(0);
  });
});

describe("other signatures", () => {
  test.each([
    [[0, null, null, 0, 0], "takes four to eight arguments and then options, got 9"],
    [[1.5], "prefillParallelism must be an integer"],
    [[null], "options must be an object, got null"],
    [[0, null, { nmae: "db" }], 'unknown option "nmae"'],
    [[1e9, null, null, 0, { maxLifetime: 1e9 }], "maxLifetime must be given once"],
    [[-1, null, null, 0], "maxLifetime must be a number of nanoseconds"],
    [[0, 1, null, 0], "logWait, unless it is null, must be a function"],
    [[0, null, 1, 0], "refreshCheck, unless it is null, must be a function"],
    [[0, null, null, "1"], "refreshInterval must be a number of nanoseconds"],
  ])("%j after the first four is refused", (rest, message) => {
    expect(() => pools.NewResourcePool(hang, 1, 1, 0, ...rest)).toThrow(message);
  });

  test("a capacity out of range has today's text, and a millisecond is a lifetime", () => {
    expect(() => setUp({ capacity: 6 })).toThrow(/^invalid\/out of range capacity$/);
    expect(setUp({ lifetime: 1 }).pool.Capacity()).toBe(1);
  });

  test("milliseconds among the options get a warning each", () => {
    const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    const shed = { target: 10, interval: Millisecond };
    pools.NewResourcePool(hang, 1, 1, 0, { getTimeout: 5000, createTimeout: 0, shed });
    expect(warn.mock.calls).toEqual([
      [
        expect.stringMatching(/nanoseconds, so getTimeout: 5000 .* write 5000 \* Millisecond/),
        { code: "POOLS_TS_NANOSECONDS" },
      ],
      [expect.stringContaining("shed.target: 10"), expect.anything()],
    ]);
  });
});

describe("RPCPool", () => {
  test("gives a slot to one caller at a time, in order, and Close waits for them", async () => {
    const logWait = vi.fn();
    const pool = pools.NewRPCPool(2, 0, logWait);
    const calls = [1, 2, 3].map(() => track(pool.Acquire()));
    await advance(1000);
    expect(calls.map(({ value }) => value)).toEqual([null, null, undefined]);
    pool.Release();
    const closed = track(pool[Symbol.asyncDispose]());
    const refused = await pool.Acquire();
    await settle();
    expect([refused, calls[2].value, logWait.mock.calls.length]).toEqual([pools.ErrClosed, null, 1]);
    expect(JSON.parse(pool.StatsJSON())).toMatchObject({ InUse: 2, WaitCount: 1, Exhausted: 2 });
    pool.Release();
    await settle();
    expect(closed.state).toBe("pending");
    pool.Release();
    await settle();
    expect(closed.state).toBe("resolved");
    expect(() => pool.Release()).toThrow("Attempt to Put into a full ResourcePool");
  });

  test("waits for the sooner of its timeout and the signal, and a wait that fails takes no slot", async () => {
    const pool = pools.NewRPCPool(1, 10 * Millisecond, null);
    await pool.Acquire();
    const context = new AbortController();
    const calls = [undefined, context.signal, AbortSignal.abort()].map((signal) =>
      track(pool.Acquire(signal)),
    );
    context.abort();
    await advance(9);
    expect(calls.map(({ value }) => value)).toEqual([undefined, pools.ErrTimeout, pools.ErrCtxTimeout]);
    await advance(1);
    expect(calls[0].value).toBe(pools.ErrTimeout);
    pool.Release();
    expect(pool.native.stats()).toMatchObject({ idle: 1, created: 1 });
  });

  test("names a bad argument", () => {
    expect(() => pools.NewRPCPool(0, 0, null)).toThrow("size must be an integer");
    expect(() => pools.NewRPCPool(1, -1, null)).toThrow("waitTimeout must be");
  });
});

test("NewIDPool starts after its initValue, and Numbered.Put says whether the id was there", () => {
  expect([pools.NewIDPool(41).Get(), new pools.IDPool().Get()]).toEqual([42, 1]);
  expect(() => pools.NewIDPool(2 ** 32 - 1)).toThrow("initValue must be an integer from 0 to 4294967294");
  const numbered = pools.NewNumbered();
  numbered.Register(1, "a");
  expect([numbered.Put(1n), numbered.Put(2)]).toEqual([true, false]);
});

test.each(Object.keys(LATER_FORMS))(
  "every interleaving keeps the promises of a pool, in the call of %s",
  (form) => {
    vi.useRealTimers();
    const make = (factory, capacity) => {
      const dial = async () => [
        Object.assign(await factory(), {
          Close() {
            return this.close();
          },
        }),
        null,
      ];
      const pool = pools.NewResourcePool(dial, capacity, capacity, 0, ...LATER_FORMS[form](() => {}));
      const get = async ({ signal }) => {
        const [resource, err] = await pool.Get(signal);
        if (err !== null) throw [pools.ErrTimeout, pools.ErrCtxTimeout].includes(err) ? signal.reason : err;
        return resource;
      };
      return { get, put: (resource) => pool.Put(resource), close: () => pool.Close() };
    };
    return checkInterleavings(make, { closesInSlot: true });
  },
);

test.each(Object.keys(LATER_FORMS))(
  "the call of %s does what a channel of slots would, in which Put(null) leaves a new resource",
  (form) =>
    check(
      fc.asyncProperty(
        steps(fc.tuple(weighted({ get: 5, put: 3, putNull: 2, expire: 1 }), fc.nat(9))),
        async (moves) => {
          let expires = false;
          const { pool } = setUp({ capacity: 3, form, extra: { Expired: () => expires } });
          await settle();
          const isFilled = form === "2021";
          const [channel, expected, served, lent] = [isFilled ? [1, 2, 3] : [0, 0, 0], [], [], []];
          let [made, waiting] = [isFilled ? 3 : 0, 0];
          for (const [kind, n] of moves) {
            if (kind === "get") {
              pool.Get().then(([resource]) => served.push(resource.id) && lent.push(resource));
              waiting++;
            } else if (lent.length > 0) {
              const [resource] = lent.splice(n % lent.length, 1);
              expires = kind === "expire";
              pool.Put(kind === "putNull" ? null : resource);
              channel.push(kind === "put" ? resource.id : ++made);
            }
            for (; waiting > 0 && channel.length > 0; waiting--) expected.push(channel.shift() || ++made);
            await settle();
            expect([served, pool.Available(), pool.Active()]).toEqual([
              expected,
              channel.length,
              lent.length + channel.filter(Boolean).length,
            ]);
          }
        },
      ),
    ),
);

test("a resource without Expired is put back without a word, and a refresh makes no new one", async () => {
  const uncaught = catchUncaught();
  const { pool, server, get } = setUp({ lifetime: 1000 });
  pool.Put(await get());
  pool.native.refresh();
  await settle();
  expect([uncaught, server.closed, server.made]).toEqual([[], [1], 1]);
});
