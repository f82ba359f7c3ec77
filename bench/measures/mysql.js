// Both mysql2 pools on a real server.
import original from "mysql2/promise";
import { load } from "../build.js";
import { steadyLoad } from "./slices.js";

const { createPool } = await load("/mysql2/promise");

export const POOLS = {
  "pools-ts/mysql2": createPool,
  "with background creation": (config) =>
    createPool({ ...config, acquireTimeout: 5000, pool: { creation: "background" } }),
  "mysql2's pool": original.createPool,
};

export function measure({ pool: name, callers, params }) {
  const pool = POOLS[name](params);
  return steadyLoad(() => pool.query("select 1"), callers).finally(() => pool.end());
}
