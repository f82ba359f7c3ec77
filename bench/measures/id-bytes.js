// An IDPool at its largest: every id handed out, and all but the last one back.
import { IDPool } from "pools-ts";
import { heapUsed } from "../heap.js";

export function measure({ size }) {
  const before = heapUsed();
  const ids = new IDPool();
  for (let count = 0; count < size; count++) ids.get();
  for (let id = 1; id < size; id++) ids.put(id);
  const bytes = (heapUsed() - before) / size;
  return { bytes, checkedOut: ids.size };
}
