import fc from "fast-check";
import { expect, test } from "vitest";
import { check } from "../support/property.js";
import { LIMITS, RETURNS, stall } from "./simulation/stall.js";

const stalls = (terms) =>
  fc.record({
    capacity: fc.integer({ min: 1, max: 20 }),
    limit: fc.constantFrom(100, 1000, 3000),
    gap: fc.constantFrom(20, 50, 400),
    lasts: fc.constantFrom(2000, 10_000),
    isGo: fc.boolean(),
    ...terms,
  });

test.each(Object.keys(RETURNS))(
  "holders who return by %s within a second keep a stall within capacity",
  (returns) =>
    check(
      fc.asyncProperty(
        stalls({
          limitedBy: fc.constantFrom("the pool's loanTimeout", "each call's loanTimeout"),
          lateBy: fc.constantFrom(0, 5, 300, 990),
        }),
        async (drawn) => {
          const { peak, hanging, lostSlots, warnings } = await stall({ ...drawn, returns });
          // The holder dials its replacement itself, and the pool closes that at once.
          expect(peak).toBeLessThanOrEqual(drawn.capacity + (returns === "replacement" ? 1 : 0));
          expect([hanging, lostSlots]).toEqual([0, 0]);
          expect(warnings).toBeLessThanOrEqual(returns === "discard" ? 0 : 1);
        },
      ),
      40,
    ),
);

test("with discard that holds however loans are revoked, and however late their holders return", () =>
  check(
    fc.asyncProperty(
      stalls({ limitedBy: fc.constantFrom(...Object.keys(LIMITS)), lateBy: fc.constantFrom(0, 1500, 8000) }),
      async (drawn) => {
        const { peak, ...left } = await stall({ ...drawn, returns: "discard" });
        expect(peak).toBeLessThanOrEqual(drawn.capacity);
        expect(left).toEqual({ hanging: 0, lostSlots: 0, warnings: 0 });
      },
    ),
    40,
  ));

test.each([
  ["within a second", "the pool's loanTimeout", 5000, 500, 10],
  ["1.5 s late", "the pool's loanTimeout", 1000, 1500, 10],
  ["1.5 s late", "the pool's loanTimeout", 5000, 1500, 63],
  ["at once", "loanSignal", 1000, 0, 309],
])("the manual's peak for put(null) %s, with %s of %d ms", async (_, limitedBy, limit, lateBy, peak) => {
  const terms = { capacity: 10, gap: 50, lasts: 30_000, returns: "put(null)" };
  expect(await stall({ ...terms, limitedBy, limit, lateBy })).toMatchObject({ peak, lostSlots: 0 });
});
