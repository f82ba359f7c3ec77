import fc from "fast-check";

/** Fixed, so that CI is repeatable. Set `SEED` to explore; fast-check prints it with any failure. */
export const SEED = Number(process.env.SEED ?? 20_141_222);

/** Mutation testing runs each property thousands of times, and so asks for a share of the runs. */
const SHARE = Number(process.env.PROPERTY_SHARE ?? 1);

export const check = (property, runs = 300, options = {}) =>
  fc.assert(property, { seed: SEED, numRuns: Math.ceil(runs * SHARE), endOnFailure: SHARE < 1, ...options });

export const steps = (step, maxLength = 60) => fc.array(step, { maxLength, size: "max" });

/** Draws a key of `weights`, each as often as its value says. */
export const weighted = (weights) =>
  fc.constantFrom(...Object.entries(weights).flatMap(([name, weight]) => Array(weight).fill(name)));

export const pick = (items, n) => [...items][n % [...items].length];
