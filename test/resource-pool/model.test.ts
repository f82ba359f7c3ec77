import fc from "fast-check";
import { expect, test } from "vitest";
import { ResourcePool } from "../../src/index.js";
import { checkInterleavings } from "../support/interleave.js";
import { settle } from "../support/async.js";
import { check, steps, weighted } from "../support/property.js";
import { setUp } from "../support/server.js";

test.each(["fifo", "lifo"])("with %s, every interleaving keeps the promises of a pool", (reuse) =>
  checkInterleavings((factory, capacity) => new ResourcePool(factory, { capacity, reuse }), {
    closesInSlot: true,
  }),
);

test("the pool does what an array of slots and an array of waiters would", () => {
  const move = fc.tuple(weighted({ get: 5, put: 4, putNull: 1, discard: 1, resize: 1 }), fc.nat(99));
  return check(
    fc.asyncProperty(steps(move), async (moves) => {
      const { pool } = setUp({ capacity: 3, maxCap: 5 });
      const model = { slots: [0, 0, 0], waiters: [], capacity: 3, owed: 0, created: 0, waitCount: 0 };
      const [expected, served, lent] = [[], [], []];
      const offer = (id) => {
        if (model.owed > 0) return model.owed--;
        if (model.waiters.length === 0) return model.slots.push(id);
        model.waitCount++;
        expected.push([model.waiters.shift().caller, id || ++model.created]);
      };

      for (const [caller, [kind, n]] of moves.entries()) {
        if (kind === "get") {
          const priority = n % 3;
          pool
            .get({ priority })
            .then((resource) => served.push([caller, resource.id]) && lent.push(resource));
          if (model.slots.length > 0) expected.push([caller, model.slots.shift() || ++model.created]);
          else
            model.waiters = [...model.waiters, { caller, priority }].sort((a, b) => b.priority - a.priority);
        } else if (kind === "resize") {
          const capacity = (n % 5) + 1;
          pool.setCapacity(capacity);
          for (; model.capacity < capacity; model.capacity++) offer(0);
          for (; model.capacity > capacity; model.capacity--)
            model.owed += model.slots.shift() === undefined ? 1 : 0;
        } else if (lent.length > 0) {
          const [resource] = lent.splice(n % lent.length, 1);
          if (kind === "discard") pool.discard(resource);
          else pool.put(kind === "put" ? resource : null);
          offer(kind === "put" ? resource.id : 0);
        }
        await settle();
        expect(served).toEqual(expected);
        expect([pool.available, pool.waitCount]).toEqual([model.slots.length, model.waitCount]);
      }
    }),
  );
});
