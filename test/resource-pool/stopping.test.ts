// kill, loanSignal and renew, on each pool that has them.
import { getEventListeners } from "node:events";
import { describe, expect, test, vi } from "vitest";
import { createPool, KeyedPool, ResourcePool } from "../../src/index.js";
import { advance, hang, settle, sleep, throwing, track, useFakeTimers } from "../support/async.js";
import { record, Server } from "../support/server.js";

useFakeTimers();

const GONE = new Error("the request is gone");
const listeners = (...controllers) =>
  controllers.map(({ signal }) => getEventListeners(signal, "abort").length);

describe.each([
  ["new ResourcePool", (factory, options) => new ResourcePool(factory, options), []],
  ["createPool", createPool, []],
  ["KeyedPool", (factory, options) => new KeyedPool((_, context) => factory(context), options), ["key"]],
])("%s", (_, make, key) => {
  function setUp(options) {
    const server = new Server();
    const pool = make(server.factory, { capacity: 1, ...options });
    const [get, use, lease] = ["get", "use", "lease"].map((name) => pool[name].bind(pool, ...key));
    return { server, pool, get, use, lease };
  }

  describe("kill", () => {
    test.each([
      ["loanTimeout", () => advance(50)],
      ["loanSignal", (_, controller) => controller.abort(null)],
      ["evict", (pool) => pool.evict(pool.loans()[0].resource, { force: true })],
      ["close", (pool) => void pool.close({ force: true })],
    ])(
      "takes the place of the close of a loan that %s revokes, and holds the slot",
      async (reason, revoke) => {
        const kill = vi.fn(() => sleep(30));
        const { server, pool, use } = setUp({ kill, loanTimeout: 50 });
        const [destroyed, controller] = [record(pool, "destroy"), new AbortController()];
        const call = track(use(hang, { loanSignal: controller.signal }));
        await settle();
        await revoke(pool, controller);
        await advance(29);
        expect([call.state, destroyed[0][1], pool.stats().closing]).toEqual(["rejected", reason, 1]);
        await advance(1);
        expect([kill.mock.calls, server.closed, pool.stats().closing]).toEqual([[[destroyed[0][0]]], [], 0]);
      },
    );

    test.each([
      ["succeeds", () => {}, 0, []],
      [
        "throws",
        throwing(GONE),
        1,
        [GONE.message, expect.stringMatching(/^Killing a resource.*closeTimeout/)],
      ],
      ["hangs", hang, 1, [expect.stringMatching(/^Closing/), expect.stringMatching(/^Killing/)]],
    ])("after a close that %s", async (_, close, kills, messages) => {
      const kill = vi.fn(hang);
      const { pool, get } = setUp({ close, kill, closeTimeout: 20 });
      const errors = record(pool, "destroyError");
      pool.discard(await get());
      await advance(40);
      expect([
        kill.mock.calls.length,
        errors.map(([{ message }]) => message),
        pool.stats().available,
      ]).toEqual([kills, messages, 1]);
    });

    test("must be a function", () => expect(() => setUp({ kill: 9 })).toThrow(/^kill must be a function/));
  });

  describe("loanSignal", () => {
    test.each([GONE, null])("revokes a use, a lease and a get with the reason %s", async (reason) => {
      const { server, pool, get, use, lease } = setUp({ capacity: 3 });
      const controller = new AbortController();
      const options = { loanSignal: controller.signal };
      const [call, held, resource] = [track(use(hang, options)), await lease(options), await get(options)];
      controller.abort(reason);
      await settle();
      pool.put(resource);
      expect([call.error, held.signal.reason, server.closed.length, listeners(controller)]).toEqual([
        reason,
        reason,
        3,
        [0],
      ]);
    });

    test.each([0, 1])("ends a wait, as does the signal beside it: %i aborts", async (index) => {
      const { get } = setUp();
      await get();
      const controllers = [new AbortController(), new AbortController()];
      const options = { signal: controllers[0].signal, loanSignal: controllers[1].signal };
      const call = track(get(options));
      controllers[index].abort(GONE);
      await expect(get(options)).rejects.toBe(GONE);
      await settle();
      expect([call.error, listeners(...controllers)]).toEqual([GONE, [0, 0]]);
    });

    test("never reaches a later loan, and leaves no listener", async () => {
      const { server, get, use } = setUp();
      const controller = new AbortController();
      await use(() => {}, { loanSignal: controller.signal, signal: controller.signal });
      expect(listeners(controller)).toEqual([0]);
      await get();
      controller.abort();
      expect(server.closed).toEqual([]);
    });

    test("starts no work if its own abort frees the resource", async () => {
      const { pool, get, use } = setUp();
      const [resource, controller, work] = [await get(), new AbortController(), vi.fn()];
      controller.signal.addEventListener("abort", () => pool.put(resource));
      const call = track(use(work, { loanSignal: controller.signal }));
      controller.abort(GONE);
      await settle();
      expect([call.error, work.mock.calls, pool.stats().available]).toEqual([GONE, [], 1]);
    });

    test("must be a signal", () =>
      expect(setUp().get({ loanSignal: {} })).rejects.toThrow(/^loanSignal must be an AbortSignal/));
  });

  describe("renew", () => {
    test.each([
      ["the pool's loanTimeout", { loanTimeout: 50 }, {}, [undefined], 50],
      ["the call's", { loanTimeout: 500 }, { loanTimeout: 50 }, [undefined], 50],
      ["the one given", { loanTimeout: 50 }, {}, [200], 200],
      ["the one given, on a loan that had none", {}, {}, [200], 200],
      ["the loan's own again, after a 0", { loanTimeout: 50 }, {}, [0, undefined], 50],
    ])("counts %s from now", async (_, poolOptions, options, renewals, limit) => {
      const { pool, use } = setUp(poolOptions);
      const call = track(use(hang, options));
      for (const given of renewals) {
        await advance(40);
        expect(pool.renew(pool.loans()[0].resource, given)).toBe(true);
      }
      await advance(limit - 1);
      expect(call.state).toBe("pending");
      await advance(1);
      expect(call.error.message).toContain(`loanTimeout of ${limit} ms`);
    });

    test("with 0 ends the deadline of this loan alone", async () => {
      const { server, pool, get } = setUp({ loanTimeout: 50 });
      const resource = await get();
      pool.renew(resource, 0);
      await advance(10_000);
      pool.put(resource);
      await get();
      expect(server.closed).toEqual([]);
      await advance(50);
      expect(server.closed).toEqual([1]);
    });

    test("is false for a resource that is idle, revoked or a stranger, and refuses bad input", async () => {
      const { pool, get } = setUp({ capacity: 2, loanTimeout: 50 });
      const [idle, revoked] = [await get(), await get()];
      pool.put(idle);
      expect(() => pool.renew(revoked, -1)).toThrow(/^loanTimeout must be/);
      expect(() => pool.renew(null)).toThrow(/^resource must be/);
      await advance(50);
      expect([idle, revoked, {}].map((resource) => pool.renew(resource))).toEqual([false, false, false]);
    });

    test("keeps the process alive for the deadline of a use, and not for that of a get", async () => {
      const timers = vi.spyOn(globalThis, "setTimeout");
      const isHeld = async (borrow) => {
        const context = setUp();
        borrow(context).catch(() => {});
        await advance(1);
        context.pool.renew(context.pool.loans()[0].resource, 77);
        return timers.mock.results.at(-1).value.hasRef();
      };
      expect([await isHeld(({ use }) => use(hang)), await isHeld(({ get }) => get())]).toEqual([true, false]);
    });
  });
});
