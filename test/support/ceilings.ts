import { expect } from "vitest";

export const count = (tally, cause) => void (tally.causes[cause] = (tally.causes[cause] ?? 0) + 1);

/**
 * Holds each cause that has excused a difference to its ceiling, which is 0 if it has none. The ceilings are the counts
 * on the fixed seed, so another seed is allowed the scatter of such counts.
 */
export function expectWithin(ceilings, { causes }) {
  const allowed = (ceiling = 0) => (process.env.SEED ? ceiling + 3 + 6 * Math.sqrt(ceiling) : ceiling);
  const over = Object.entries(causes).filter(([cause, seen]) => seen > allowed(ceilings[cause]));
  expect(Object.fromEntries(over), "causes that are over their ceilings").toEqual({});
}
