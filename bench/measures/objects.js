// The time to obtain a clean scratch object and be done with it.
import { ObjectPool } from "pools-ts/patterns";
import { steady } from "../steady.js";

const bytes = (length) => ({ create: () => new Uint8Array(length), reset: (array) => array.fill(0) });

export const KINDS = {
  "object of three fields": { create: () => ({ x: 0, y: 0, z: 0 }), reset: (it) => (it.x = it.y = it.z = 0) },
  "1 KiB Uint8Array": bytes(1024),
  "64 KiB Uint8Array": bytes(65_536),
  "1 MiB Uint8Array": bytes(1_048_576),
};

export function measure({ kind, pooled }) {
  const { create, reset } = KINDS[kind];
  const pool = pooled ? new ObjectPool(create, { reset }) : { get: create, put() {} };
  return steady(1, (more) => {
    while (more()) {
      const object = pool.get();

      // Stored, so that the compiler cannot leave the allocation out.
      globalThis.lastObject = object;
      pool.put(object);
    }
  });
}
