// How often each cause may excuse a difference from pg.Pool, in the quick, the long and the soak run. Each figure is the
// count on that run's seed: lower it when a change allows, and raise it only for a reason that the manual gives.
import { expect } from "vitest";
import { expectWithin } from "../support/ceilings.js";

const RUNS = ["quick", "long", "soak"];

const CEILINGS = {
  healthy: {
    "calls, difference 5": [57, 831, 4336],
    "calls, tie": [6, 51, 334],
    "it waited behind a nested or hanging call, which had been served in another order": [0, 3, 29],
    "it was served later, and end() came between its two uses of the pool": [0, 0, 1],
    "programs, difference 5": [22, 336, 1727],
    "programs, tie": [18, 287, 1538],
  },
  faulty: {
    "a client left in a transaction was closed, and no other could be opened": [1, 46, 314],
    "calls, difference 1": [22, 635, 2918],
    "calls, difference 2": [19, 428, 2024],
    "calls, difference 3": [0, 14, 96],
    "calls, difference 4": [0, 34, 337],
    "calls, difference 5": [41, 875, 4451],
    "calls, tie": [12, 207, 1244],
    "it waited behind a nested or hanging call, which had been served in another order": [0, 6, 43],
    "it was served at another time or by another client, and met a fault that it missed on pg": [1, 35, 173],
    "it was served later, and end() came between its two uses of the pool": [0, 1, 6],
    "it was served later, and timed out behind a long loan": [0, 0, 2],
    "programs, difference 1": [11, 206, 982],
    "programs, difference 2": [9, 277, 1297],
    "programs, difference 3": [0, 20, 119],
    "programs, difference 4": [0, 25, 215],
    "programs, difference 5": [15, 298, 1430],
    "programs, tie": [16, 239, 1245],
  },
  careless: {
    "calls, difference 2": [76, 1389, 7064],
    "calls, difference 5": [42, 582, 2675],
    "calls, tie": [10, 113, 542],
    "it was lent another client than on pg, which held a COPY or a cursor that nobody would finish": [
      0, 2, 29,
    ],
    "it was served at another time or by another client, and met a fault that it missed on pg": [0, 3, 23],
    "it was served later, and end() came between its two uses of the pool": [0, 19, 74],
    "programs, difference 2": [38, 581, 2924],
    "programs, difference 5": [10, 153, 713],
    "programs, tie": [29, 347, 1732],
  },
  fates: {
    "kept: a fault struck its connection on pg": [1, 2, 8],
    "kept: after a listed difference it shared a client with other calls than on pg, one of them careless": [
      1, 12, 117,
    ],
    "kept: difference 2: a borrower left a transaction open": [4, 40, 319],
    "kept: its call failed on pg, or was never served": [7, 115, 770],
    "kept: pg closed a client that was released in good order, under its queries": [0, 30, 132],
    "lost: after a listed difference it shared a client with other calls than on pg, one of them careless": [
      0, 6, 41,
    ],
    "lost: difference 2: a borrower left a transaction open": [4, 49, 308],
    "lost: difference 3: a query ran past its timeout": [6, 51, 323],
    "lost: it was never sent, since its call failed for a listed reason": [0, 5, 60],
    "worse: a fault struck its connection, which was not the one that it had on pg": [0, 1, 6],
    "worse: after a listed difference it shared a client with other calls than on pg, one of them careless": [
      0, 2, 16,
    ],
    "worse: it connected during a fault, where pg had a client open": [0, 13, 134],
    "worse: it waited for the slot of a client that was finishing its queries or its cursor": [0, 10, 40],
    "lost: a fault struck its connection on ours": [0, 0, 4],
    "worse: it timed out behind a long call, which a fault had cut short on pg": [0, 0, 1],
  },
};

/** The least percentage of pg's events that the twin must have compared one by one. */
const COMPARED = { healthy: [83, 87, 86], faulty: [60, 61, 61], careless: [54, 56, 56] };

export function expectCeilings(kind, run, tally) {
  const column = RUNS.indexOf(run);
  const ceilings = Object.entries(CEILINGS[kind]).map(([cause, counts]) => [cause, counts[column]]);
  expectWithin(Object.fromEntries(ceilings), tally);
  if (kind in COMPARED && !process.env.SEED)
    expect((100 * tally.compared) / tally.events).toBeGreaterThanOrEqual(COMPARED[kind][column]);
}
