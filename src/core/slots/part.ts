import type { Outcome } from "../../internal/attempt.js";
import type { Callers } from "./callers.js";
import type { Checker } from "./checker.js";
import type { Entry } from "./entry.js";
import type { Slots } from "./slots.js";
import type { State } from "./state.js";

/** A create that has ended. */
export interface Created<T> {
  readonly outcome: Outcome<Entry<T>>;
  readonly startedAt: number;
}

export interface BaseParts<T extends object> {
  readonly state: State<T>;
  readonly callers: Callers<T>;
  readonly checker: Checker<T>;
  readonly slots: Slots<T>;
  changed(): void;
  created(create: Created<T>): void;
}

/** A part of the core. It copies the parts that it uses most, which saves a chain of loads. */
export abstract class Part<T extends object, Others extends BaseParts<T> = BaseParts<T>> {
  declare protected readonly state: State<T>;
  declare protected readonly callers: Callers<T>;
  declare protected readonly checker: Checker<T>;
  declare protected readonly slots: Slots<T>;

  constructor(protected readonly parts: Others) {
    ({ state: this.state, callers: this.callers, checker: this.checker, slots: this.slots } = parts);
  }
}
