import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { Numbered } from "../../src/index.js";
import { advance, settle, throwing, thrownBy, track, useFakeTimers } from "../support/async.js";
import { check, steps, weighted } from "../support/property.js";

useFakeTimers();

function holding(...ids) {
  const pool = new Numbered();
  for (const id of ids) pool.register(id, `v${id}`);
  return pool;
}

test("in any interleaving, the pool does what a scan of a plain map would", () => {
  const kind = weighted({
    register: 4,
    unregister: 2,
    get: 3,
    put: 3,
    getIdle: 1,
    getOutdated: 1,
    getByFilter: 1,
  });
  return check(
    fc.asyncProperty(
      fc.scheduler(),
      steps(fc.tuple(kind, fc.nat(6), fc.nat(8))),
      async (scheduler, moves) => {
        const pool = new Numbered();
        const model = new Map();
        const sweep = (found, matches, order) => {
          const entries = [...model.values()].filter((entry) => !entry.purpose && matches(entry));
          expect(found).toEqual(entries.sort((a, b) => a[order] - b[order]).map(({ id }) => id));
          for (const entry of entries) entry.purpose = "sweep";
        };
        const apply = ([kind, id, age]) => {
          vi.advanceTimersByTime(1);
          const [entry, now] = [model.get(id), performance.now()];
          const key = age % 2 ? BigInt(id) : id;
          const actions = {
            register() {
              if (entry) return expect(() => pool.register(key, id)).toThrow("already present");
              pool.register(key, id);
              model.set(id, { id, created: now, used: now });
            },
            unregister: () => [pool.unregister(key), model.delete(id)],
            get() {
              const refusal = entry ? entry.purpose && `in use: ${entry.purpose}` : "not found";
              if (refusal) return expect(() => pool.get(key, "other")).toThrow(refusal);
              expect(pool.get(key, (entry.purpose = "query"))).toBe(id);
            },
            put: () => [pool.put(key), entry && Object.assign(entry, { purpose: "", used: now })],
            getIdle: () => sweep(pool.getIdle(age, "sweep"), ({ used }) => now - used >= age, "used"),
            getOutdated: () =>
              sweep(pool.getOutdated(age, "sweep"), ({ created }) => now - created >= age, "created"),
            getByFilter: () =>
              sweep(
                pool.getByFilter("sweep", (value) => value > id),
                (it) => it.id > id,
                "created",
              ),
          };
          actions[kind]();
          expect([pool.getAll(), pool.statsJSON()]).toEqual([[...model.keys()], `{"Size": ${model.size}}`]);
        };
        await scheduler.waitFor(
          Promise.all(moves.map((move) => scheduler.schedule(Promise.resolve(move)).then(apply))),
        );
      },
    ),
    150,
  );
});

test("failures have codes, and the original's texts", () => {
  const pool = holding(1);
  pool.get(1, "for query");
  expect(
    [() => pool.register(1n, 0), () => pool.get(2, "a"), () => pool.get(1, "a")].map(thrownBy),
  ).toMatchObject([
    { code: "ALREADY_PRESENT", message: "already present" },
    { code: "NOT_FOUND", message: "not found" },
    { code: "IN_USE", message: "in use: for query" },
  ]);
});

test("ids past 2^53 stay apart, up to the ends of int64", () => {
  const ids = [2n ** 53n, 2n ** 53n + 1n, 2n ** 63n - 1n, -(2n ** 63n)];
  const pool = holding(...ids);
  expect(ids.map((id) => pool.get(id, ""))).toEqual(ids.map((id) => `v${id}`));
});

test.each([
  ["register", [2 ** 53, 0], new RangeError("id must be a safe integer or a bigint, got 9007199254740992")],
  ["put", ["1"], new TypeError('id must be a safe integer or a bigint, got "1"')],
  ["get", [2n ** 63n, ""], new RangeError("id must be from -2^63 to 2^63 - 1, got 9223372036854775808n")],
  ["get", [1], new TypeError("purpose must be a string, got undefined")],
  ["unregister", [1, 5n], new TypeError("reason must be a string, got 5n")],
  ["getIdle", [NaN, ""], "timeout must be"],
  ["getIdle", [0], "purpose must be"],
  ["getOutdated", [-1, ""], "age must be"],
  ["getOutdated", [0], "purpose must be"],
  ["getByFilter", [() => true], "purpose must be a string, got a function"],
  ["getByFilter", [""], "match must be a function"],
])("%s(%o) is refused, and changes nothing", (method, args, error) => {
  const pool = holding(1);
  expect(() => pool[method](...args)).toThrow(error);
  expect(pool.getIdle(0, "")).toEqual(["v1"]);
});

describe("getByFilter", () => {
  test("locks nothing if match throws", () => {
    const pool = holding(1, 2);
    expect(() => pool.getByFilter("", (value) => value === "v1" || throwing(new Error("bad"))())).toThrow(
      "bad",
    );
    expect(pool.getIdle(0, "")).toEqual(["v1", "v2"]);
  });

  test("does not show match a locked entry, nor return one that match has locked or removed", () => {
    const pool = holding(1, 2, 3, 4);
    pool.get(4, "");
    const match = vi.fn((value) => value !== "v3" || [pool.get(1, "inner"), pool.unregister(2)]);
    expect(pool.getByFilter("", match)).toEqual(["v3"]);
    expect(match).toHaveBeenCalledTimes(3);
  });
});

describe("a reason for unregistering", () => {
  test("is told to a late get, until the id is used again", () => {
    vi.setSystemTime("2020-01-02T03:04:05Z");
    const pool = holding(1);
    pool.unregister(1, "idle too long");
    expect(thrownBy(() => pool.get(1n, ""))).toMatchObject({
      code: "NOT_FOUND",
      message: "ended at 2020-01-02T03:04:05.000Z (idle too long)",
    });
    pool.register(1, 0);
    pool.unregister(1);
    expect(() => pool.get(1, "")).toThrow("not found");
  });

  test("is kept for the latest 1,000 ids", () => {
    const pool = new Numbered();
    for (const id of [1, 0, ...Array.from({ length: 1000 }, (_, index) => index + 1)]) {
      pool.register(id, id);
      pool.unregister(id, "done");
    }
    expect(() => pool.get(0, "")).toThrow("not found");
    expect(() => pool.get(1, "")).toThrow("(done)");
  });
});

describe("waitForEmpty", () => {
  test("resolves when the last id goes, or at once", async () => {
    const pool = holding(1, 2);
    const wait = track(pool.waitForEmpty({ timeout: 100 }));
    pool.unregister(1);
    await settle();
    expect(wait.state).toBe("pending");
    pool.unregister(2);
    await pool.waitForEmpty();
    await settle();
    expect([wait.state, vi.getTimerCount()]).toEqual(["resolved", 0]);
    await expect(pool.waitForEmpty({ signal: AbortSignal.abort("gone") })).rejects.toBe("gone");
  });

  test.each([
    [[1, 2], "2 left: 1 idle; 2 in use: for commit"],
    [[1, 2, 3, 4, 5, 6], "6 left: 1 idle; 2 in use: for commit; 3 idle; 4 idle; 5 idle; ..."],
  ])("names some of %j when it times out", async (ids, left) => {
    const pool = holding(...ids);
    pool.get(2, "for commit");
    const wait = track(pool.waitForEmpty({ timeout: 10 }));
    await advance(10);
    expect(wait.error).toMatchObject({
      code: "POOL_TIMEOUT",
      message: `Numbered.waitForEmpty timed out after 10 ms (${left})`,
    });
  });
});

test("at the limit of its size, register names the limit and changes nothing", () => {
  const pool = holding(1);
  vi.spyOn(pool, "size", "get").mockReturnValue(2 ** 24 - 1);
  expect(thrownBy(() => pool.register(2, "v2"))).toEqual(
    new RangeError("Numbered is limited to 16777215 (2^24 - 1) entries"),
  );
  expect(pool.getAll()).toEqual(["v1"]);
});
