// Argument checks. Each names the argument, what was expected and what came, and returns the value.
import { show } from "./errors.js";

export const MAX_CAPACITY = 2 ** 20;

export function wrongType(name: string, expected: string, value: unknown): TypeError {
  return new TypeError(`${name} must be ${expected}, got ${show(value)}`);
}

/** For an argument that should be a number: a `RangeError` if it is one, else a `TypeError`. */
export function wrongNumber(name: string, expected: string, value: unknown): Error {
  const Kind = typeof value === "number" ? RangeError : TypeError;
  return new Kind(`${name} must be ${expected}, got ${show(value)}`);
}

export function checkCount(name: string, value: unknown, min: number, max = MAX_CAPACITY): number {
  if (typeof value === "number" && Number.isInteger(value) && value >= min && value <= max) return value;
  const limit = max === MAX_CAPACITY ? `${max} (2^20)` : max;
  throw wrongNumber(name, `an integer from ${min} to ${limit}`, value);
}

/** A count that may be `Infinity`. */
export function checkLimit(name: string, value: unknown, min: number): number {
  if (typeof value === "number" && value >= min && Math.floor(value) === value) return value;
  throw wrongNumber(name, `an integer of ${min} or more, or Infinity`, value);
}

export function checkDuration(name: string, value: unknown, unit = "milliseconds"): number {
  if (typeof value === "number" && value >= 0) return value;
  throw wrongNumber(name, `a number of ${unit}, 0 or more`, value);
}

export function checkFlag(name: string, value: unknown = false): boolean {
  if (typeof value === "boolean") return value;
  throw wrongType(name, "true or false", value);
}

export function checkString(name: string, value: unknown): string {
  if (typeof value === "string") return value;
  throw wrongType(name, "a string", value);
}

/** The first of `choices` is the default. */
export function checkChoice<C extends string>(
  name: string,
  value: C | undefined,
  choices: readonly [C, C],
): C {
  if (value === undefined) return choices[0];
  if (choices.includes(value)) return value;
  throw wrongType(name, choices.map(show).join(" or "), value);
}

export function checkFunction<F>(name: string, value: F): F {
  if (typeof value === "function") return value;
  throw wrongType(name, "a function", value);
}

export function checkOptionalFunction<F>(name: string, value: F | undefined): F | undefined {
  return value === undefined ? undefined : checkFunction(name, value);
}

export function checkObject(name: string, value: unknown): asserts value is object {
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    throw wrongType(name, "an object", value);
  }
}

/** Whether `value` was written as `{ … }`, in this realm or another. */
export function isLiteral(value: unknown): value is object {
  if (typeof value !== "object" || value === null) return false;
  return Object.getPrototypeOf(Object.getPrototypeOf(value) ?? Object.prototype) === null;
}

/** Refuses anything but an object whose keys are all `known`, so that a misspelt option is not ignored. */
export function checkOptions(name: string, value: unknown, known: readonly string[]): void {
  checkObject(name, value);
  for (const key in value) {
    if (!known.includes(key)) {
      throw new TypeError(`unknown option ${show(key)} in ${name}: expected one of ${known.join(", ")}`);
    }
  }
}
