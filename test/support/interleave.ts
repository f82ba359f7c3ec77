import fc from "fast-check";
import { expect } from "vitest";
import { settle } from "./async.js";
import { check } from "./property.js";

/**
 * Lets fast-check's scheduler order every create, close, arrival and return of a crowd of callers, and checks
 * what any lending pool promises. `make(factory, capacity)` gives the pool. With `queues` it must stay within
 * capacity and serve in order; with `closesInSlot`, resources being closed count towards that capacity.
 */
export function checkInterleavings(make, { queues = true, closesInSlot = false } = {}) {
  const plan = fc.record({
    capacity: fc.integer({ min: 1, max: 4 }),
    endings: fc.array(fc.constantFrom("put", "put", "put", "null", "abort"), { maxLength: 16, size: "max" }),
    failing: fc.uniqueArray(fc.nat(8)),
  });

  return check(
    fc.asyncProperty(fc.scheduler(), plan, async (scheduler, { capacity, endings, failing }) => {
      const turn = () => scheduler.schedule(Promise.resolve());
      const resources = [];
      const [waiting, outcomes] = [new Set(), []];
      let [creates, open, mostOpen, lentTwice] = [0, 0, 0, false];

      const factory = async () => {
        const fails = failing.includes(creates++);
        mostOpen = Math.max(mostOpen, ++open);
        await turn();
        if (fails && open--) throw new Error("refused");
        const resource = { closes: 0, lent: false };
        resource.close = async () => {
          resource.closes++;
          if (closesInSlot) await turn();
          open--;
        };
        resources.push(resource);
        return resource;
      };
      const pool = make(factory, capacity);

      async function caller(ending) {
        await turn();
        const controller = new AbortController();
        if (ending === "abort") turn().then(() => controller.abort(new Error("aborted")));
        const ahead = [...waiting];
        waiting.add(controller);
        const resource = await pool
          .get({ signal: controller.signal })
          .finally(() => waiting.delete(controller));
        // Those ahead may still be waiting only for a resource that is being made in a slot of their own.
        const passed = ahead.filter((other) => waiting.has(other)).length;
        if (queues && passed >= capacity) throw new Error("served out of order");
        lentTwice ||= resource.lent || resource.closes > 0;
        resource.lent = true;
        await turn();
        resource.lent = false;
        if (ending === "null") await resource.close();
        pool.put(ending === "null" ? null : resource);
      }

      const runToRest = async () => {
        for (await settle(); scheduler.count() > 0; await settle()) await scheduler.waitNext(1);
      };
      for (const ending of endings) {
        caller(ending)
          .then(
            () => "served",
            (error) => error.message,
          )
          .then((outcome) => outcomes.push(outcome));
      }
      await runToRest();
      expect(outcomes).toHaveLength(endings.length);
      pool.close().then(() => outcomes.push("closed"));
      await runToRest();

      expect(outcomes.filter((outcome) => !["served", "refused", "aborted"].includes(outcome))).toEqual([
        "closed",
      ]);
      expect(resources.filter(({ closes }) => closes !== 1)).toEqual([]);
      expect(lentTwice).toBe(false);
      if (queues) expect(mostOpen).toBeLessThanOrEqual(capacity);
    }),
  );
}
