// Runtimes that lack what Node has.
import { getEventListeners } from "node:events";
import { describe, expect, test, vi } from "vitest";
import { createPool } from "../../src/index.js";
import { setKeepsAlive, warn } from "../../src/internal/host.js";
import { Interrupt } from "../../src/patterns/interrupt.js";
import { throwing } from "../support/async.js";
import { Server } from "../support/server.js";

/** The test runner needs the real globals back before its next turn. */
function withGlobal(name, value, work) {
  vi.stubGlobal(name, value);
  try {
    return work();
  } finally {
    vi.unstubAllGlobals();
  }
}

describe.each([undefined, {}, { AsyncLocalStorage: {} }])("where Node's modules are %j", (module) => {
  test("a pool creates, and hears of an abort ahead of other listeners", async () => {
    vi.spyOn(process, "getBuiltinModule").mockReturnValue(module);
    const pool = createPool(new Server().factory, { capacity: 1 });
    const held = await pool.get();
    const controller = new AbortController();
    const listen = vi.spyOn(controller.signal, "addEventListener");
    const waiting = pool.get({ signal: controller.signal });
    controller.abort("gone");
    vi.mocked(process.getBuiltinModule).mockRestore();
    await expect(waiting).rejects.toBe("gone");
    expect([held.id, listen.mock.calls]).toEqual([1, [["abort", expect.any(Function), { capture: true }]]]);
    expect(getEventListeners(controller.signal, "abort")).toEqual([]);
  });

  test("a pg client connects in no caller's context", async () => {
    const modules = vi.spyOn(process, "getBuiltinModule").mockReturnValue(module);
    vi.resetModules();
    const { captureContext } = await import("../../src/internal/host.js");
    const enter = captureContext();
    modules.mockRestore();
    expect(enter(() => "connected")).toBe("connected");
  });
});

describe.each([undefined, {}])("where process is %j", (process) => {
  test("a warning goes to the console", () => {
    const printed = vi.spyOn(console, "warn").mockImplementation(() => {});
    withGlobal("process", process, () => warn("careful", "CODE"));
    expect(printed.mock.calls).toEqual([["careful"]]);
    printed.mockRestore();
  });

  test("a run is never interrupted", () => {
    const interrupt = withGlobal("process", process, () => {
      const started = new Interrupt(["SIGUSR2"]);
      started.stop();
      return started;
    });
    expect(interrupt.by).toBe(undefined);
  });
});

test.each([undefined, {}])("where Deno is %j, a timer that is a number is left alone", (Deno) => {
  expect(() => withGlobal("Deno", Deno, () => setKeepsAlive(1, false))).not.toThrow();
});

test("a run that ends leaves the signal's listener to one that goes on", () => {
  const [first, second] = [new Interrupt(["SIGUSR2"]), new Interrupt(["SIGUSR2"])];
  first.stop();
  process.emit("SIGUSR2");
  expect([first.by, second.by, process.listenerCount("SIGUSR2")]).toEqual([undefined, "SIGUSR2", 0]);
});

test("a context that the runtime refuses to enter is done without, and the work runs once either way", async () => {
  const snapshots = [(work) => work(), throwing(new Error("another request's"))];
  const modules = vi
    .spyOn(process, "getBuiltinModule")
    .mockReturnValue({ AsyncLocalStorage: { snapshot: () => snapshots.pop() } });
  vi.resetModules();
  const { captureContext } = await import("../../src/internal/host.js");
  const homes = [captureContext(), captureContext()];
  modules.mockRestore();
  for (const home of homes) {
    const fails = vi.fn(throwing(new Error("bug")));
    expect(home(() => "done")).toBe("done");
    expect(() => home(fails)).toThrow("bug");
    expect(fails).toHaveBeenCalledTimes(1);
  }
});
