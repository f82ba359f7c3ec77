// Plays a part of the traffic benchmark in a process of its own, and sums up its rows.
import { takeTurns } from "../turns.js";

export const measure = async (part, args) => (await takeTurns("traffic", [{ part, ...args }], () => {}))[0];

/** In batches, since a process has a limited time. */
export async function drawn(part, count, { batch = 250, ...options } = {}) {
  const rows = [];
  for (let from = 1; from <= count; from += batch)
    rows.push(...(await measure(part, { from, count: batch, ...options })));
  return rows;
}

export const total = (rows, figure) => rows.reduce((sum, row) => sum + figure(row), 0);
export const whole = (value) => Math.round(value).toLocaleString("en-US");
