/** What a pool knows of one resource. */
export interface BaseEntry<T> {
  readonly resource: T;
  /**
   * `held`: the pool has it, idle or not. `guessed`: a return without a name was taken for the end of its loan.
   * `retired`: the pool has closed it or is doing so.
   */
  state: "held" | "lent" | "guessed" | "retired";
  /** The number of its latest loan: its place in the order of all loans. */
  loan: number;
  /** Whether that loan is open and belongs to a `use` or a lease, which will end it by name. */
  scoped: boolean;
  /** How that `use` or lease hears that the loan has been revoked. */
  onRevoke: ((reason: unknown) => void) | null;
  /** Why its last loan was revoked, if it was. A signal's reason may be any value, `null` too. */
  revokedWith?: { readonly reason: unknown } | null;
}

export function newEntry<T>(resource: T): BaseEntry<T> {
  return { resource, state: "held", loan: 0, scoped: false, onRevoke: null };
}

/** Finds a resource's entry. They are held weakly, since a loan can end without naming its resource. */
export class Entries<T extends object, A extends BaseEntry<T>> {
  /** That of the latest loan, until any ends. Under light traffic it is the next to end, which saves a lookup. */
  latest: A | undefined;
  /** The number of the latest loan. Pools that pass resources to each other share it, so that no number repeats. */
  lastLoan = 0;
  readonly #all = new WeakMap<T, A>();

  get(resource: T): A | undefined {
    const { latest } = this;
    return latest !== undefined && latest.resource === resource ? latest : this.#all.get(resource);
  }

  add(entry: A): void {
    this.#all.set(entry.resource, entry);
  }
}
