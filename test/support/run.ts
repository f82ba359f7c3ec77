import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** Resolves to what a program printed. Rejects, with all its output, if it fails or does not end by itself. */
export function run(program, args, options) {
  return new Promise((resolve, reject) => {
    const settings = { cwd: ROOT, timeout: 150_000, maxBuffer: 2 ** 26, ...options };
    execFile(program, args, settings, (error, stdout) => {
      if (error) reject(new Error(`${error.message}\n${stdout}`, { cause: error }));
      else resolve(stdout.trim());
    });
  });
}

export const node = (...args) => run(process.execPath, args);

/** Runs a module that may import the built package by its name. */
export const evaluate = (source, ...flags) => node(...flags, "--input-type=module", "--eval", source);
