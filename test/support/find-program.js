// Plain JavaScript, since the benchmarks load it without a compiler.
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

/** Looks on the `PATH`, then in `otherFolders`. If the program is in neither, the error says `howToInstall`. */
export function findProgram(name, howToInstall, otherFolders = []) {
  const folders = [...process.env.PATH.split(delimiter), ...otherFolders];
  const path = folders.map((folder) => join(folder, name)).find(existsSync);
  if (path === undefined) throw new Error(`${name} was not found. Install it: ${howToInstall}`);
  return path;
}
