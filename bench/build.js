// Which build of this package a process measures: this one, or the one in the folder that POOLS_TS_BUILD names.
import { pathToFileURL } from "node:url";

/** `entry` is "" for the main one, or a path such as "/pg". */
export function load(entry = "") {
  const folder = process.env.POOLS_TS_BUILD;
  return import(folder ? pathToFileURL(`${folder}/dist/esm${entry}/index.js`).href : `pools-ts${entry}`);
}
