// Loans that end: what a ResourcePool and a KeyedPool both do.
import { describe, expect, test, vi } from "vitest";
import { OpenLoans } from "../../src/core/slots/open-loans.js";
import { createPool, KeyedPool, ResourcePool } from "../../src/index.js";
import {
  advance,
  deferred,
  hang,
  settle,
  sleep,
  states,
  throwing,
  track,
  useFakeTimers,
} from "../support/async.js";
import { borrow, record, Server, setUp as setUpPlain } from "../support/server.js";

useFakeTimers();

const BUG = new Error("bug");

const KINDS = {
  ResourcePool: [(factory, options) => createPool(factory, options), []],
  KeyedPool: [(factory, options) => new KeyedPool((_, context) => factory(context), options), ["a"]],
};

describe.each(Object.entries(KINDS))("%s", (kind, [make, key]) => {
  function setUp(options) {
    const context = setUpPlain(options, make);
    const call =
      (method) =>
      (...args) =>
        context.pool[method](...key, ...args);
    return { ...context, get: call("get"), use: call("use"), lease: call("lease") };
  }

  describe.each([
    ["loanTimeout", "POOL_LOAN_TIMEOUT", "loanTimeout", () => vi.advanceTimersByTime(100)],
    ["evict", "POOL_LOAN_EVICTED", "evict", (pool) => pool.evict(pool.loans()[0].resource, { force: true })],
    ["close", "POOL_CLOSED", "close", (pool) => track(pool.close({ force: true }))],
  ])("a loan that %s revokes", (way, code, reason, revoke) => {
    test.each(["resolve", "reject"])(
      "rejects use at once, and ignores work that may later %s",
      async (end) => {
        const { pool, use, destroyed } = setUp({ loanTimeout: 100 });
        const work = deferred();
        const call = track(use(() => work.promise));
        await settle();
        revoke(pool);
        await settle();
        expect([call.error.code, destroyed, pool.stats().inUse]).toEqual([code, [`1 ${reason}`], 0]);
        work[end](BUG);
        await settle();
        expect([destroyed.length, pool.stats().idle]).toEqual([1, 0]);
      },
    );

    test("aborts a lease's signal, whether that was read before or after", async () => {
      for (const readsFirst of [true, false]) {
        const { pool, lease } = setUp({ loanTimeout: 100 });
        const loan = await lease();
        if (readsFirst) expect(loan.signal.aborted).toBe(false);
        revoke(pool);
        expect([loan.signal.reason.code, loan.signal === loan.signal]).toEqual([code, true]);
      }
    });

    if (way !== "close")
      test("keeps its slot until it is closed, and no late return ends the next loan", async () => {
        const { pool, server, get } = setUp({ loanTimeout: 100 });
        const resource = await get();
        const next = track(get({ loanTimeout: 0 }));
        server.slowClose = true;
        revoke(pool);
        await settle();
        expect([next.state, server.creates]).toEqual(["pending", 1]);
        await server.finishClose(1);
        for (const method of ["put", "discard", "put"]) pool[method](resource);
        expect([next.value.id, pool.stats().inUse, server.closed]).toEqual([2, 1, [1]]);
      });
  });

  test.each([
    ["returns", () => "done"],
    ["throws", throwing(BUG)],
    ["hangs", hang],
  ])("work that revokes its own loan and then %s gives the reason", async (_, end) => {
    const { pool, use } = setUp();
    const call = use((resource) => [pool.evict(resource, { force: true }), end()][1], { label: "job" });
    await expect(call).rejects.toThrow(`The loan "job" from ${kind} was ended by evict()`);
  });

  test("a loan revoked before its holder has it runs no work, and gives an aborted lease", async () => {
    const { pool, use, lease } = setUp();
    const work = vi.fn();
    pool.on("get", (resource) => pool.evict(resource, { force: true }));
    await expect(use(work)).rejects.toMatchObject({ code: "POOL_LOAN_EVICTED" });
    expect([work.mock.calls, (await lease()).signal.aborted]).toEqual([[], true]);
  });

  test("a lease that has ended hears nothing of a later loan", async () => {
    const { pool, lease } = setUp();
    const [first, second] = [await lease(), lease()];
    const early = first.signal;
    first.release();
    (await second).release();
    const third = await lease();
    const signals = [early, (await second).signal];
    pool.evict(third.resource, { force: true });
    expect([...signals, third.signal].map(({ aborted }) => aborted)).toEqual([false, false, true]);
  });

  test("loanTimeout leaves out the wait, a call's own wins, and the message has the label", async () => {
    const { pool, get, use } = setUp({ name: "db", loanTimeout: 100 });
    const held = await get({ loanTimeout: 0 });
    const calls = [track(use(hang)), track(use(hang, { loanTimeout: 30, label: "report" }))];
    await advance(500);
    pool.put(held);
    await advance(99);
    expect(states(calls)).toEqual(["pending", "pending"]);
    await advance(31);
    expect(calls.map(({ error }) => error.message)).toEqual([
      `A loan from ${kind} (pool "db") has lasted its loanTimeout of 100 ms`,
      `The loan "report" from ${kind} (pool "db") has lasted its loanTimeout of 30 ms`,
    ]);
  });

  test("a loan that ends in time is left alone, and close leaves no timer", async () => {
    const { pool, use, destroyed } = setUp({ loanTimeout: 100, leakThreshold: 100 });
    await Promise.all([use(() => sleep(99)), advance(200)]);
    await use(() => {});
    expect([destroyed, pool.stats().leaks]).toEqual([[], 0]);
    await pool.close();
    expect(vi.getTimerCount()).toBe(0);
  });

  test.each(["validate", "reset"])("close with force closes a resource whose %s hangs", async (hook) => {
    for (const checkTimeout of [0, 5000]) {
      const { pool, server, get } = setUp({ [hook]: hang, checkTimeout });
      const errors = record(pool, "checkError");
      pool.put(await get());
      track(get());
      await settle();
      await pool.close({ force: true });
      expect([server.closed, errors, vi.getTimerCount()]).toEqual([[1], [], 0]);
    }
  });

  describe("when the factory returns the object of a revoked loan again", () => {
    async function setUpAgain() {
      const only = { close() {} };
      const pool = make(() => only, { capacity: 1, loanTimeout: 100 });
      const get = () => pool.get(...key);
      await get();
      await advance(100);
      await get();
      return { pool, only, get };
    }

    test("the late return ends no other loan", async () => {
      const { pool, only } = await setUpAgain();
      const left = ["put", "put", "discard"].map((method) => (pool[method](only), pool.stats().inUse));
      expect([left, pool.stats().idle]).toEqual([[1, 0, 0], 1]);
    });

    test("a holder who never returns costs one more loanTimeout, and no more", async () => {
      const { pool, only, get } = await setUpAgain();
      pool.put(only);
      await advance(100);
      pool.put(await get());
      expect(pool.stats()).toMatchObject({ inUse: 0, idle: 1 });
    });
  });

  test("a loanTimeout keeps the process alive while a use is waiting on it, and not for a get or a lease", async () => {
    const timers = vi.spyOn(globalThis, "setTimeout");
    const { get, use, lease } = setUp({ capacity: 4, idleTimeout: 0, maxLifetime: 0 });
    const isHeld = () =>
      timers.mock.results[timers.mock.calls.findIndex(([, ms]) => ms === 777)].value.hasRef();
    await get({ loanTimeout: 777 });
    await lease({ loanTimeout: 777 }).then(({ signal }) => signal);
    track(use(hang, { label: "unlimited" }));
    await settle();
    const seen = [isHeld()];
    track(use(() => sleep(5), { loanTimeout: 777 }));
    await settle();
    seen.push(isHeld());
    await advance(5);
    expect([...seen, isHeld()]).toEqual([false, true, false]);
  });

  test("evict with force takes one that was retiring, closes an idle one, and refuses a closed one", async () => {
    const { pool, get, destroyed } = setUp({ capacity: 2 });
    const [lent, idle] = [await get(), await get()];
    pool.put(idle);
    const answers = [pool.evict(lent), pool.evict(lent, { force: false })];
    for (const resource of [lent, idle, lent]) answers.push(pool.evict(resource, { force: true }));
    expect([answers, destroyed]).toEqual([
      [true, false, true, true, false],
      ["1 evict", "2 evict"],
    ]);
  });

  test("evict still serves as a listener, whatever that is passed", async () => {
    const { pool, get, destroyed } = setUp();
    const resource = await get();
    for (const argument of [Object.assign(new Error(), { force: true }), true, 1, null])
      pool.evict(resource, argument);
    expect(destroyed).toEqual([]);
  });

  test.each([
    ["timeout", () => ({ timeout: 50 })],
    [
      "signal",
      (controller = new AbortController()) => (
        setTimeout(() => controller.abort(), 50),
        { signal: controller.signal }
      ),
    ],
  ])("close with force lets loans end until its %s, and resolves when all is closed", async (_, terms) => {
    const { pool, server, use } = setUp({ capacity: 2 });
    const calls = [track(use(() => sleep(20))), track(use(hang)), track(use(hang)), track(use(hang))];
    await settle();
    const closed = track(pool.close({ ...terms(), force: true }));
    await advance(49);
    expect(states(calls)).toEqual(["resolved", "pending", "pending", "pending"]);
    server.slowClose = true;
    await advance(1);
    expect([calls.map(({ error }) => error?.code), closed.state]).toEqual([
      [undefined, ...Array(3).fill("POOL_CLOSED")],
      "pending",
    ]);
    for (const id of [1, 2]) await server.finishClose(id);
    expect(closed.state).toBe("resolved");
  });

  test("close with force waits for nothing if its signal has aborted, or all is closed", async () => {
    const { pool, server, get } = setUp();
    await get();
    const closed = pool.close({ force: true, signal: AbortSignal.abort() });
    expect(server.closed).toEqual([1]);
    await closed;
    await pool.close({ force: true, timeout: 1000 });
  });

  test("close with force waits for the close of a resource that arrived after its createTimeout", async () => {
    const { pool, server, get } = setUp({ createTimeout: 10, retryCreate: () => false });
    server.slowCreate = server.slowClose = true;
    track(get());
    await advance(2000);
    await server.finishCreate(1);
    const closing = track(pool.close({ force: true }));
    await advance(10);
    expect([server.closed, closing.state]).toEqual([[1], "pending"]);
    await server.finishClose(1);
    expect(closing.state).toBe("resolved");
  });

  test("loans lists them oldest first, with their ages and labels", async () => {
    const { pool, get } = setUp({ capacity: 3 });
    const [first, second] = [await get({ label: "old" }), await get()];
    await advance(10);
    pool.put(first);
    await get({ label: "new" });
    pool.put(await get());
    await advance(5);
    const owner = key.length > 0 ? { key: "a" } : {};
    expect(pool.loans()).toEqual([
      { resource: second, age: 15, label: undefined, stack: undefined, ...owner },
      { resource: first, age: 5, label: "new", stack: undefined, ...owner },
    ]);
  });

  test("a timeout names the loan that is the oldest by then", async () => {
    const { pool, get } = setUp({ capacity: 2, getTimeout: 10 });
    const first = await get({ label: "first" });
    await get({ label: "second" });
    const oldest = async () =>
      (await Promise.all([get().catch(({ message }) => message), advance(10)]))[0].split("; ").at(-1);
    const named = [await oldest(), await oldest()];
    pool.put(first);
    await get({ label: "third" });
    expect([...named, await oldest()]).toEqual([
      'the oldest loan, "first", has lasted 10 ms',
      'the oldest loan, "first", has lasted 20 ms',
      'the oldest loan, "second", has lasted 30 ms',
    ]);
  });

  test.each(["get", "use", "lease"])("the stack of a leak by %s starts at the borrower", async (method) => {
    const { pool } = setUp({ leakThreshold: 10 });
    const leaks = record(pool, "leak");
    const theBorrower = () =>
      void pool[method](...key, ...(method === "use" ? [hang] : []), { label: "job" });
    theBorrower();
    await advance(10);
    const [[leak]] = leaks;
    expect([leak.stack.split("\n")[1], leak.label]).toEqual([expect.stringContaining("theBorrower"), "job"]);
    expect(pool.loans()[0].stack).toBe(leak.stack);
  });

  test("validate is told of failures in a row, and three retire the resource", async () => {
    const seen = [];
    const { pool, get, use, destroyed } = setUp({ validate: (_, { failures }) => void seen.push(failures) });
    const fail = (work = () => Promise.reject(BUG)) => expect(use(work)).rejects.toBe(BUG);
    for (const step of [fail, fail, () => use(() => {}), fail, async () => pool.put(await get()), fail, fail])
      await step();
    expect([seen, destroyed]).toEqual([[1, 2, 0, 1, 0, 1], []]);
    await fail(throwing(BUG));
    expect(destroyed).toEqual(["1 failures"]);
  });

  test.each([0, Infinity])("maxFailures: %d retires nothing", async (maxFailures) => {
    const { use, destroyed } = setUp({ maxFailures });
    for (let call = 0; call < 5; call++) await use(throwing(BUG)).catch(() => {});
    expect(destroyed).toEqual([]);
  });

  test.each([0, Infinity])(
    "with a maxLifetime of %d, failures retire nothing by default",
    async (maxLifetime) => {
      const { use, destroyed } = setUp({ maxLifetime });
      for (let call = 0; call < 5; call++) await use(throwing(BUG)).catch(() => {});
      expect(destroyed).toEqual([]);
    },
  );

  test("a get that a program has replaced sees use and lease too", async () => {
    const { pool, use, lease } = setUp();
    const get = vi.spyOn(pool, "get");
    await use(() => {}, { label: "a" });
    await lease({ label: "b" });
    expect(get.mock.calls).toEqual([
      [...key, { label: "a" }],
      [...key, { label: "b" }],
    ]);
  });

  test("rejections counts each caller whom the pool refuses, and no factory's error or abort", async () => {
    const { pool, server, get } = setUp({ maxWaiters: 1, retryCreate: () => false });
    server.failure = BUG;
    await get().catch(() => {});
    server.failure = undefined;
    track(get({ signal: AbortSignal.abort() }));
    track(get());
    await advance(1000);
    const calls = [track(get({ timeout: 5 })), track(get())];
    await advance(5);
    track(pool.close());
    calls.push(track(get()));
    await settle();
    expect(calls.map(({ error }) => error.code)).toEqual(["POOL_TIMEOUT", "POOL_QUEUE_FULL", "POOL_CLOSED"]);
    expect(pool.stats().rejections).toBe(3);
  });

  test("bad arguments are named", async () => {
    const { pool, get } = setUp();
    await expect(get({ label: 5 })).rejects.toThrow("label must be a string, got 5");
    await expect(get({ loanTimeout: -1 })).rejects.toThrow("loanTimeout must be a number of milliseconds");
    await expect(pool.close({ force: 1 })).rejects.toThrow("force must be true or false, got 1");
    expect(() => pool.evict({}, { forced: true })).toThrow('unknown option "forced" in options');
    expect(() => pool.evict({}, { force: "yes" })).toThrow("force must be true or false");
    expect(() => setUp({ maxFailures: 1.5 })).toThrow("maxFailures must be an integer of 0 or more");
    expect(pool.isClosed).toBe(false);
  });

  test("a pool that uses none of it makes no AbortController and no timer for a loan", async () => {
    const made = [vi.spyOn(globalThis, "AbortController"), vi.spyOn(globalThis, "setTimeout")];
    const { use, lease } = setUp();
    await use(() => {});
    vi.clearAllMocks();
    await use(async () => {});
    (await lease()).release();
    expect(made.flatMap(({ mock }) => mock.calls)).toEqual([]);
  });
});

test("a full key's timeout names its own oldest loan, and another's that of the budget", async () => {
  const pool = new KeyedPool(() => ({ close() {} }), { capacity: 2, capacityPerKey: 1, getTimeout: 10 });
  for (const key of ["a", "b"]) await pool.get(key, { label: key });
  const calls = ["b", "c"].map((key) => track(pool.get(key)));
  await advance(10);
  expect(calls.map(({ error }) => /oldest loan, "(.)"/.exec(error.message)[1])).toEqual(["b", "a"]);
});

test("a caller who times out is counted, though its key is then forgotten", async () => {
  const pool = new KeyedPool(() => ({ close() {} }), { capacity: 1 });
  await pool.get("a");
  track(pool.get("b", { timeout: 5 }));
  await advance(5);
  expect(pool.stats()).toMatchObject({ keys: 1, timeouts: 1, rejections: 1 });
});

test("new ResourcePool retires nothing for failures, and times a loan from tryGet", async () => {
  const { pool, destroyed } = setUpPlain({ loanTimeout: 10 });
  for (let call = 0; call < 5; call++) await pool.use(throwing(BUG)).catch(() => {});
  await pool.tryGet();
  await advance(10);
  expect(destroyed).toEqual(["1 loanTimeout"]);
});

test("an error in async work names the caller of use", async () => {
  const { pool } = setUpPlain();
  const work = async () => {
    await null;
    await null;
    await null;
    throw new Error("bug");
  };
  const theCaller = async () => void (await pool.use(work));
  expect((await theCaller().catch((error) => error)).stack).toContain("theCaller");
});

describe("a return without a name", () => {
  const lentIds = (pool) => pool.loans().map(({ resource }) => resource.id);

  async function setUpRevoked() {
    const context = setUpPlain({ capacity: 2 });
    const [revoked, other] = await borrow(context.pool, 2);
    context.pool.evict(revoked, { force: true });
    return { ...context, revoked, other };
  }

  test("from the holder of a revoked loan does nothing if no get loan is open, and its replacement is closed", async () => {
    for (const replaces of [false, true]) {
      const { pool, server, destroyed, other } = await setUpRevoked();
      pool.put(other);
      await pool.lease();
      expect(() => pool.put(5)).toThrow(TypeError);
      pool.put(replaces ? server.connection(9) : null);
      expect([pool.available, destroyed]).toEqual([1, replaces ? ["1 evict", "9 late"] : ["1 evict"]]);
      expect(() => pool.put(null)).toThrow("every open loan belongs to use() or a lease");
    }
  });

  test("ends its own loan, however often, while the holder of a revoked loan never returns", async () => {
    const { pool, server, other } = await setUpRevoked();
    pool.put(other);
    for (const returned of [null, server.connection(9), null]) {
      await pool.get();
      pool.put(returned);
      expect([lentIds(pool), pool.available]).toEqual([[], 2]);
    }
  });

  test("that came from a revoked holder is made good when the loans of its time have ended", async () => {
    const { pool, destroyed, other } = await setUpRevoked();
    pool.put(null);
    const later = await borrow(pool, 2);
    const waiter = track(pool.get());
    pool.put(other);
    await settle();
    expect([waiter.state, lentIds(pool), destroyed]).toEqual(["pending", [3, 4], ["1 evict", "2 late"]]);
    for (const resource of later) pool.put(resource);
    await settle();
    expect([waiter.state, pool.available]).toEqual(["resolved", 1]);
  });

  test("leaves no timer on a pool that has closed, though a renewal shows a guess to be wrong", async () => {
    const { pool, other } = await setUpRevoked();
    pool.put(null);
    await pool.close();
    expect(pool.renew(other, 1000)).toBe(true);
    pool.put(null);
    expect(vi.getTimerCount()).toBe(0);
  });

  test.each([
    ["may have come from an older loan", 2, [1, 2]],
    ["can have come from no other", 1, []],
  ])("that %s leaves nothing open after a forced close", async (_, loans, closed) => {
    const { pool, server } = setUpPlain({ capacity: 2 });
    const held = await borrow(pool, loans);
    pool.put(null);
    server.slowClose = true;
    const closing = track(pool.close({ force: true }));
    for (const id of closed) {
      await settle();
      expect(closing.state).toBe("pending");
      await server.finishClose(id);
    }
    await settle();
    for (const resource of held.slice(1)) pool.put(resource);
    expect([closing.state, server.closed]).toEqual(["resolved", closed]);
  });

  describe("in a pool with a loanTimeout", () => {
    async function setUpTimedOut(options) {
      const context = setUpPlain({ capacity: 2, loanTimeout: 5000, name: "db" });
      const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
      const revoked = await context.pool.get();
      await advance(5000);
      await context.pool.get(options);
      await context.pool.get();
      return { ...context, revoked, warn };
    }

    test.each([
      [1000, [2, 3]],
      [1001, [2]],
    ])("%d ms after a revocation leaves open the loans %j", async (ms, left) => {
      const { pool } = await setUpTimedOut();
      await advance(ms);
      pool.put(null);
      expect(lentIds(pool)).toEqual(left);
    });

    test.each([0, Infinity])(
      "ends a loan whose loanTimeout is %d, which nothing else would",
      async (loanTimeout) => {
        const { pool } = await setUpTimedOut({ loanTimeout });
        pool.put(null);
        expect(lentIds(pool)).toEqual([3]);
      },
    );

    test("is taken for each revoked holder's once, and not for one who has returned by name", async () => {
      const { pool, revoked } = await setUpTimedOut();
      pool.discard(revoked);
      pool.put(null);
      pool.evict(pool.loans()[0].resource, { force: true });
      await borrow(pool, 2);
      pool.put(null);
      pool.put(null);
      expect(lentIds(pool)).toEqual([4]);
    });

    test("prints one warning, at the first return that could be either's", async () => {
      const { pool, warn } = await setUpTimedOut();
      pool.put(null);
      await advance(5000);
      await pool.get();
      pool.put(null);
      expect(warn.mock.calls).toEqual([
        [expect.stringMatching(/"db".*discard\(resource\)/), { code: "POOLS_TS_UNNAMED_RETURN" }],
      ]);
    });

    test("prints none if there was nothing to guess", async () => {
      const { pool, warn, revoked } = await setUpTimedOut();
      pool.put(revoked);
      pool.put(null);
      await advance(5000);
      pool.put(null);
      expect(warn).not.toHaveBeenCalled();
    });
  });

  test("costs no look at every loan", async () => {
    const { pool } = setUpPlain({ capacity: 200 });
    const held = await borrow(pool, 200);
    pool.evict(held[0], { force: true });
    const looks = vi.spyOn(OpenLoans.prototype, "toArray");
    for (let turn = 1; turn < 100; turn++) [null, held[200 - turn]].forEach((it) => pool.put(it));
    expect([looks.mock.calls.length, pool.stats().inUse]).toEqual([1, 1]);
  });

  test("that was taken for that holder's ends its own loan when the holder returns", async () => {
    const { pool, revoked } = await setUpRevoked();
    pool.put(null);
    pool.put(revoked);
    expect([pool.stats().inUse, pool.available]).toEqual([0, 2]);
  });

  test("is not taken for that of a holder who has returned, or of a use", async () => {
    const { pool, revoked } = await setUpRevoked();
    pool.put(revoked);
    pool.put(revoked);
    await pool.use((resource) => pool.evict(resource, { force: true })).catch(() => {});
    expect(lentIds(pool)).toEqual([2]);
    pool.put(null);
    expect(pool.stats().inUse).toBe(0);
  });

  test("that was matched with the wrong loan costs the real holder no error", async () => {
    const { pool, destroyed } = setUpPlain({ capacity: 2, loanTimeout: 10 });
    const [, real] = await borrow(pool, 2);
    pool.put(null);
    await advance(10);
    pool.put(real);
    expect([destroyed, pool.available]).toEqual([["1 loanTimeout", "2 late"], 2]);
  });

  test("is matched with the newest plain loan that was open then, and made good later", async () => {
    const { pool } = setUpPlain({ capacity: 20 });
    const held = await borrow(pool, 8);
    await pool.lease();
    pool.put(null);
    await pool.get();
    expect(lentIds(pool)).toEqual([1, 2, 3, 4, 5, 6, 7, 9, 10]);
    pool.put(held[7]);
    expect(lentIds(pool)).toEqual([1, 2, 3, 4, 5, 6, 9, 10]);
  });

  test("stops the timers of its loan, among many or not, and is not matched with a use that has just begun", async () => {
    const { pool, destroyed } = setUpPlain({
      capacity: 20,
      leakThreshold: 10,
      loanTimeout: 20,
      reuse: "lifo",
    });
    const held = await borrow(pool, 8);
    pool.put(held[0]);
    track(pool.use(hang));
    pool.put(null);
    expect(lentIds(pool)).toEqual([2, 3, 4, 5, 6, 7, 1]);
    pool.put(null);
    await advance(20);
    expect([pool.stats().leaks, destroyed.length, destroyed]).toEqual([
      6,
      6,
      expect.not.arrayContaining(["7 loanTimeout"]),
    ]);
  });
});

test("one dead connection among five fails three calls, not all of them", async () => {
  const pool = createPool(new Server().factory, { capacity: 5 });
  for (const resource of await borrow(pool, 5)) pool.put(resource);
  let failed = 0;
  for (let call = 0; call < 100; call++)
    await pool.use(({ id }) => id === 5 && Promise.reject(BUG)).catch(() => failed++);
  expect([failed, pool instanceof ResourcePool]).toEqual([3, true]);
});

test("put(null) ends an open loan, after a lease or a get has been revoked", async () => {
  const left = [];
  for (const method of ["lease", "get"]) {
    const { pool } = setUpPlain({ capacity: 2 });
    pool.once("get", (resource) => pool.evict(resource, { force: true }));
    await pool[method]({ label: "job" });
    await pool.get();
    pool.put(null);
    left.push(pool.stats().inUse);
  }
  expect(left).toEqual([0, 0]);
});

test("a named return of a revoked loan leaves the others alone, and one that follows a needless put(null) throws nothing", async () => {
  const { pool } = setUpPlain({ capacity: 3 });
  const [first, second, other] = await borrow(pool, 3);
  for (const resource of [first, second]) pool.evict(resource, { force: true });
  pool.put(first);
  expect(pool.stats().inUse).toBe(1);
  pool.put(other);
  pool.put(null);
  pool.put(second);
  expect(pool.available).toBe(3);
});

test("a forced close skips a loan that the close of another has ended", async () => {
  const close = vi.fn(({ id }) => id === 1 && pool.put(second));
  const { pool } = setUpPlain({ capacity: 2, close });
  const [, second] = await borrow(pool, 2);
  await pool.close({ force: true });
  expect(close).toHaveBeenCalledTimes(2);
});

test.each([
  ["returns without a name", (pool) => pool.put(null)],
  ["renews the loan that was guessed to have ended", (pool, held) => pool.renew(held[1])],
])("a forced close leaves nothing open when the first close %s", async (_, reenter) => {
  const close = vi.fn(({ id }) => id === 1 && reenter(pool, held));
  const { pool } = setUpPlain({ capacity: 3, close });
  const held = await borrow(pool, 2);
  pool.put(null);
  await pool.get();
  const closing = track(pool.close({ force: true }));
  await settle();
  expect([closing.state, close.mock.calls.map(([{ id }]) => id).sort()]).toEqual(["resolved", [1, 2, 3]]);
});

test("a loan that has ended with its resource forgets its label, and has no stack without leakThreshold", async () => {
  const { pool } = setUpPlain({ validate: () => true });
  const labelled = await pool.get({ label: "old" });
  expect(pool.loans()[0].stack).toBe(undefined);
  pool.put(labelled);
  await pool.get();
  expect(pool.loans()[0].label).toBe(undefined);
});

test("a lease whose signal is first read after its end hears nothing of a later plain loan", async () => {
  const { pool } = setUpPlain();
  const old = await pool.lease();
  old.release();
  const early = old.signal;
  const plain = await pool.get();
  pool.evict(plain, { force: true });
  expect(early.aborted).toBe(false);
});

test("a storm of timeouts looks for the oldest loan once", async () => {
  const { pool } = setUpPlain({ getTimeout: 10 });
  await pool.get();
  const looks = vi.spyOn(OpenLoans.prototype, "toArray");
  const calls = Array.from({ length: 50 }, () => track(pool.get()));
  await advance(10);
  expect([calls.at(-1).error.code, looks.mock.calls.length]).toEqual(["POOL_TIMEOUT", 1]);
});

test.each([
  ["full keys", 1],
  ["keys that wait for the budget", 2],
])("a storm of timeouts among %s looks at each loan a few times", async (_, capacityPerKey) => {
  const pool = new KeyedPool(() => ({ close() {} }), { capacity: 200, capacityPerKey, getTimeout: 10 });
  const keys = Array.from({ length: 200 }, (_, key) => key);
  await Promise.all(keys.map((key) => pool.get(key)));
  const looks = vi.spyOn(OpenLoans.prototype, "toArray");
  const calls = keys.map((key) => track(pool.get(key)));
  await advance(10);
  expect(calls.at(-1).error.message).toContain("the oldest loan");
  expect(looks.mock.results.flatMap(({ value }) => value)).toHaveLength(200);
});

test("a key that is forgotten leaves the loanTimeout of another running", async () => {
  const pool = new KeyedPool(() => ({ close() {} }), { loanTimeout: 10 });
  const call = track(pool.use("stays", hang));
  pool.discard(await pool.get("goes"));
  await advance(10);
  expect(call.error.code).toBe("POOL_LOAN_TIMEOUT");
});

test("a loan that put(null) has ended is not revoked, although no one has asked which it was", async () => {
  const { pool, destroyed } = setUpPlain({ capacity: 20 });
  await borrow(pool, 8);
  await pool.get({ loanTimeout: 10 });
  pool.put(null);
  await advance(10);
  expect([destroyed, pool.loans().length]).toEqual([[], 8]);
});

describe("two returns without a name that were guessed the wrong way round", () => {
  /** `open` has no deadline, and is guessed to have ended. The loan that did end has one, and is still listed. */
  async function swapped() {
    vi.spyOn(process, "emitWarning").mockImplementation(() => {});
    const { pool } = setUpPlain({ capacity: 2 });
    const [open, revoked] = await borrow(pool, 2);
    pool.evict(revoked, { force: true });
    pool.put(null);
    await pool.get({ loanTimeout: 10 });
    pool.put(null);
    return { pool, open };
  }

  test("are put right when the open loan is named", async () => {
    const { pool, open } = await swapped();
    expect([pool.renew(open), pool.loans().map(({ resource }) => resource)]).toEqual([true, [open]]);
  });

  test("do not keep a forced close from closing the open loan's resource", async () => {
    const { pool, open } = await swapped();
    const destroyed = [];
    await pool.on("destroy", (resource) => destroyed.push(resource)).close({ force: true });
    expect(destroyed).toContain(open);
  });
});

test("a loan whose deadline is lifted is not the one that a wrong guess leaves listed", async () => {
  vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  const { pool } = setUpPlain({ capacity: 3, loanTimeout: 10 });
  const [lifted, , revoked] = await borrow(pool, 3);
  pool.evict(revoked, { force: true });
  pool.put(null);
  pool.renew(lifted, 0);
  pool.put(null);
  await advance(10);
  expect(pool.available).toBe(3);
});
