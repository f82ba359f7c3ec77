import type { Core, Entry } from "../core/index.js";

/** A key, as the budget sees it. */
export interface Holder<T extends object> {
  readonly key: unknown;
  readonly core: Core<T>;
  /** Its resources, half-made and half-closed ones included, and those that are being closed to make it room. */
  readonly share: number;
  /** How many loans it had open just before its latest loan ended. */
  readonly recentLoans: number;
  /** When the budget refused it room, if it has been given none since. */
  readonly refusedAt: number;
  /** Lets it create one resource. `claimed` says that a resource was closed to make it this room. */
  grant(claimed: boolean): void;
  /** Takes a resource of another key, to convert it or to close it for its room. */
  takeOver(holding: Holding<T>): void;
}

/** A resource, and the key that has it. */
export interface Holding<T extends object, Owner extends Holder<T> = Holder<T>> {
  readonly entry: Entry<T>;
  readonly owner: Owner;
}
