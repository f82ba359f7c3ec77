import type { Meter } from "@opentelemetry/api";

interface Group<Pool> {
  /** One entry for each call of `instrument`, so a pool may have several. */
  readonly members: Set<{ readonly pool: Pool }>;
  readonly stop: () => void;
}

/** The pools that share a name on a meter. One callback observes them all, since a second would overwrite its values. */
export class Namesakes<Pool> {
  readonly #byMeter = new WeakMap<Meter, Map<string, Group<Pool>>>();

  /**
   * For the first pool of a name, `observe` adds the callback, and returns what removes it. The function that `join`
   * returns takes the pool out again.
   */
  join(meter: Meter, name: string, pool: Pool, observe: (pools: () => Pool[]) => () => void): () => void {
    const groups = this.#byMeter.get(meter) ?? new Map<string, Group<Pool>>();
    const members: Group<Pool>["members"] = groups.get(name)?.members ?? new Set();
    const stop = groups.get(name)?.stop ?? observe(() => [...new Set([...members].map((it) => it.pool))]);
    const member = { pool };
    members.add(member);
    this.#byMeter.set(meter, groups.set(name, { members, stop }));
    return () => {
      if (!members.delete(member) || members.size > 0) return;
      groups.delete(name);
      stop();
    };
  }
}
