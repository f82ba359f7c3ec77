import type { Core, Entry } from "../core/index.js";
import type { Visitor } from "./activity.js";

/** A key, as the budget sees it. */
export interface Holder<T extends object> extends Visitor {
  readonly core: Core<T>;
  /** Its resources, half-made and half-closed ones included, and those that are being freed for it. */
  readonly share: number;
  /** When it last began to want room. */
  readonly hungrySince: number;
  /** When it last began to want room, or last made a loan while it did. */
  readonly stalledSince: number;
  /** When it first asked for room with loans open, if none has ended since; else `Infinity`. */
  readonly stuckSince: number;
  /** Lets it create one resource. `claimed` says that room was being freed for it. */
  grant(claimed: boolean): void;
  /** Takes a resource of another key, to convert it or to close it for its room. */
  seize(holding: Holding<T>): void;
}

/** A resource, and the key that has it. */
export interface Holding<T extends object, Owner extends Holder<T> = Holder<T>> {
  readonly entry: Entry<T>;
  readonly owner: Owner;
}
